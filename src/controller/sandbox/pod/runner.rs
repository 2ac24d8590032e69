//! Puts the runner into a pod's first container: the program as a volume, and a hook that starts it.

use k8s_openapi::{
    api::core::v1::{Container, LifecycleHandler, Pod, VolumeMount},
    apimachinery::pkg::{api::resource::Quantity, util::intstr::IntOrString},
};
use porthole::resources::Sandbox;
use serde_json::{from_value, json};

use crate::{
    controller::{
        sandbox::recipe::Recipe,
        state::preparation::{CLONE, KEEP, SETUP},
    },
    rules::{
        limits, names, quantity,
        settings::{Delivery, Settings},
    },
    tunnel::runner::{DIRECTORY, PROGRAM},
};

const VOLUME: &str = "porthole-runner";

/// Adds it to a pod that is otherwise complete, and returns the name of its container.
pub fn add(
    pod: &mut Pod,
    sandbox: &Sandbox,
    recipe: &Recipe,
    settings: &Settings,
    nodes_mount_images: bool,
) -> serde_json::Result<Option<String>> {
    let spec = pod.spec.get_or_insert_default();
    let is_wanted = limits::has_runner(&sandbox.spec);
    let Some((agent, users @ [_, ..])) = spec.containers.split_last_mut().filter(|_| is_wanted) else {
        return Ok(None);
    };
    // Then the runner sees every container's work, and can pause it.
    let pauses = limits::pause_after(&sandbox.spec).is_some();
    let stays_apart = |container: &Container| is_init_system(container).unwrap_or(!pauses);
    spec.share_process_namespace.get_or_insert(!users.iter().any(stays_apart));
    // An agent with no room to burst is there for the sake of Guaranteed pods, which cannot shrink anyway.
    if agent.resources.as_ref().is_none_or(|resources| resources.requests != resources.limits) {
        spec.init_containers.iter_mut().flatten().for_each(drop_our_requests);
    }

    let mount = VolumeMount { name: VOLUME.into(), mount_path: DIRECTORY.into(), ..VolumeMount::default() };
    let as_image = match settings.runner.clone().unwrap_or_default().delivery {
        Delivery::ImageVolume => true,
        Delivery::InitContainer => false,
        // Nothing says whether another runtime class can.
        Delivery::Auto => nodes_mount_images && spec.runtime_class_name.is_none(),
    };
    let volume = if as_image {
        json!({"name": VOLUME, "image": {"reference": agent.image, "pullPolicy": agent.image_pull_policy}})
    } else {
        spec.init_containers.get_or_insert_default().push(Container {
            name: names::RUNNER_CONTAINER.into(),
            args: Some(["runner", "install", DIRECTORY].map(String::from).into()),
            env: None,
            volume_mounts: Some(vec![mount.clone()]),
            ..agent.clone()
        });
        json!({"name": VOLUME, "emptyDir": {}})
    };
    spec.volumes.get_or_insert_default().push(from_value(volume)?);

    let first = &mut users[0];
    first.volume_mounts.get_or_insert_default().push(VolumeMount { read_only: Some(true), ..mount });
    let busy_above = sandbox.spec.busy_above.as_ref().or(settings.defaults.busy_above.as_ref());
    let variables = [
        (names::BUSY_ABOVE_VARIABLE, busy_above.map(|cpus| quantity::value(cpus).to_string())),
        (names::WORKSPACE_VARIABLE, recipe.workspace.as_ref().map(|workspace| workspace.mount_path.clone())),
    ];
    for (name, value) in variables.into_iter().filter(|(_, value)| value.is_some()) {
        first.env.get_or_insert_default().push(from_value(json!({"name": name, "value": value}))?);
    }
    add_hook(first)?;
    Ok(Some(first.name.clone()))
}

/// An init system, such as s6 or systemd, insists on being process 1, and an image's own entry point may be one.
fn is_init_system(container: &Container) -> Option<bool> {
    let program = container.command.as_ref()?.first()?.rsplit('/').next()?;
    Some(["init", "systemd"].contains(&program))
}

/// An init container cannot be resized, and would hold a paused pod at its size. It runs in the room of the others.
fn drop_our_requests(container: &mut Container) {
    if [CLONE, KEEP, SETUP].contains(&container.name.as_str())
        && let Some(resources) = &mut container.resources
    {
        for resource in ["cpu", "memory"] {
            if [&resources.requests, &resources.limits].into_iter().flatten().any(|named| named.contains_key(resource))
            {
                resources.requests.get_or_insert_default().insert(resource.into(), Quantity("0".into()));
            }
        }
    }
}

/// A container has room for one hook, so ours runs the user's.
fn add_hook(container: &mut Container) -> serde_json::Result<()> {
    let mut command = [PROGRAM, "runner", "start"].map(String::from).to_vec();
    let hook = &mut container.lifecycle.get_or_insert_default().post_start;
    if let Some(mut own) = hook.take() {
        if let Some(get) = &mut own.http_get
            && let IntOrString::String(name) = &get.port
            && let Some(port) = container.ports.iter().flatten().find(|port| port.name.as_ref() == Some(name))
        {
            get.port = IntOrString::Int(port.container_port);
        }
        command.extend(["--hook".into(), serde_json::to_string::<LifecycleHandler>(&own)?]);
    }
    *hook = Some(from_value(json!({"exec": {"command": command}}))?);
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::{controller::sandbox::pod::spec::build, fixtures};

    /// The pod before and after.
    fn pods(runner: bool, pod_spec: &Value, nodes_mount_images: bool) -> (Value, Value) {
        let sandbox = fixtures::sandbox(json!({"runner": runner, "podTemplate": {"spec": pod_spec}}));
        let (recipe, settings) = (Recipe::plain(&sandbox), fixtures::settings());
        let mut pod = build(&sandbox, &recipe, None, fixtures::keyring().current().unwrap(), &settings).unwrap();
        let before = json!(pod.spec);
        add(&mut pod, &sandbox, &recipe, &settings, nodes_mount_images).unwrap();
        (before, json!(pod.spec))
    }

    #[test]
    fn a_sandbox_without_one_gets_the_same_pod() {
        let (before, after) = pods(false, &json!({"containers": [{"name": "app", "command": ["serve"]}]}), true);
        assert_eq!(before, after);
    }

    #[test]
    fn it_comes_as_an_image_only_where_that_is_known_to_work() {
        for (class, nodes_can, as_image) in [(None, true, true), (None, false, false), (Some("gvisor"), true, false)] {
            let (_, pod) = pods(true, &json!({"runtimeClassName": class, "containers": [{"name": "app"}]}), nodes_can);
            assert_eq!(pod["volumes"][1]["image"].is_object(), as_image);
            assert_eq!(pod["initContainers"].is_null(), as_image);
            assert_eq!(pod["shareProcessNamespace"], false, "the image's own entry point stays process 1");
        }
    }

    #[test]
    fn the_users_hook_is_passed_on_with_its_ports_number() {
        let container = json!({
            "name": "app", "ports": [{"name": "web", "containerPort": 3000}],
            "lifecycle": {"postStart": {"httpGet": {"port": "web"}}},
        });
        let (_, pod) = pods(true, &json!({"containers": [container]}), true);
        let command = &pod["containers"][0]["lifecycle"]["postStart"]["exec"]["command"];
        assert_eq!(*command, json!([PROGRAM, "runner", "start", "--hook", r#"{"httpGet":{"port":3000}}"#]));
    }
}
