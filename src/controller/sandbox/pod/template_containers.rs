//! The containers that a template adds to a pod: two that prepare a new workspace, and one for each service.
//!
//! Each is the pod's first container with another command.

use k8s_openapi::{
    api::core::v1::{Container, PodSpec, ResourceRequirements},
    apimachinery::pkg::api::resource::Quantity,
};
use porthole::resources::SandboxTemplateSpec;
use serde_json::{from_value, json};

use super::script::{self, REPORT};
use crate::{
    controller::state::preparation::{CLONE, SETUP},
    rules::templates,
};

const CREDENTIALS: &str = "/var/run/porthole-git";
/// Process 1 ignores SIGTERM unless it has a handler, and a shell does not pass it on. A shell also gives what it runs
/// in the background no input, unless told to.
const SUPERVISE: &str =
    r#"trap 'trap "" TERM; kill 0; wait' TERM; exec 3<&0; (trap exit TERM; eval "$1") <&3 3<&- & wait $!"#;
const IDLE: &str = "while :; do sleep 86400; done";

pub struct TemplateContainers<'a> {
    pub template: &'a SandboxTemplateSpec,
    /// Its path.
    pub workspace: &'a str,
    /// Whether the template has several containers, which may run as different users.
    pub has_several_users: bool,
}

impl TemplateContainers<'_> {
    /// Call this before the env files are mounted, since their mount points would be in the clone's way.
    pub fn add_clone(&self, pod: &mut PodSpec) -> serde_json::Result<()> {
        let SandboxTemplateSpec { repos, env_files, .. } = self.template;
        if repos.is_empty() && env_files.is_empty() {
            return Ok(());
        }
        let memory = format!("{CREDENTIALS}/memory");
        let mut volumes = vec![(memory.clone(), json!({"name": "porthole-git", "emptyDir": {"medium": "Memory"}}))];
        let mut arguments = Vec::new();
        for (index, repo) in repos.iter().enumerate() {
            let secret = repo.secret_ref.as_ref().map(|secret| {
                // Optional, so that the script reports a missing Secret where the kubelet would wait for it.
                let source = json!({"secretName": secret.name, "optional": true});
                let directory = format!("{CREDENTIALS}/{index}");
                volumes.push((directory.clone(), json!({"name": format!("porthole-git-{index}"), "secret": source})));
                directory
            });
            let ref_ = repo.ref_.clone().unwrap_or_default();
            let path = templates::repo_path(repo).into();
            let submodules = repo.submodules.unwrap_or(true).to_string();
            arguments.extend(["repo".into(), repo.url.clone(), ref_, path, secret.unwrap_or_default(), submodules]);
        }
        arguments.extend(env_files.iter().flat_map(|file| ["file".into(), file.path.clone()]));

        let mut container = self.container(pod, CLONE, include_str!("clone.sh"), &arguments);
        for (name, value) in [("PORTHOLE_MEMORY", memory.as_str()), ("PORTHOLE_REPORT", REPORT)] {
            container.env.get_or_insert_default().push(from_value(json!({"name": name, "value": value}))?);
        }
        for (path, volume) in volumes {
            let mount = json!({"name": volume["name"], "mountPath": path});
            container.volume_mounts.get_or_insert_default().push(from_value(mount)?);
            pod.volumes.get_or_insert_default().push(from_value(volume)?);
        }
        pod.init_containers.get_or_insert_default().push(container);
        Ok(())
    }

    pub fn add_setup(&self, pod: &mut PodSpec) {
        if !self.template.setup.is_empty() {
            let container = self.container(pod, SETUP, include_str!("setup.sh"), &self.template.setup);
            pod.init_containers.get_or_insert_default().push(container);
        }
    }

    pub fn add_services(&self, pod: &mut PodSpec) {
        for service in &self.template.services {
            let mut container = self.container(pod, &service.name, SUPERVISE, std::slice::from_ref(&service.command));
            if let Some(directory) = &service.working_dir {
                container.working_dir = Some(format!("{}/{directory}", self.workspace));
            }
            container.resources = service.resources.clone().or(container.resources.map(limits_alone));
            // Watchers such as esbuild's and Tailwind's exit when their input closes.
            container.stdin = Some(true);
            pod.containers.push(container);
        }
        // The image's own command is not what the template runs, and this container is where `kubectl exec` goes.
        if !self.template.services.is_empty()
            && let Some(first) = pod.containers.first_mut()
            && first.command.is_none()
            && first.args.is_none()
        {
            self.idle(first);
        }
    }

    /// For a builder, so that its snapshot holds what set-up left and nothing that an app wrote afterwards.
    pub fn run_nothing(&self, pod: &mut PodSpec) {
        pod.containers.truncate(1);
        if let Some(first) = pod.containers.first_mut() {
            self.idle(first);
        }
    }

    fn idle(&self, container: &mut Container) {
        container.command = Some(script::command(SUPERVISE, &container.name, &[IDLE.into()]));
        container.args = None;
        container.working_dir.get_or_insert(self.workspace.into());
    }

    fn container(&self, pod: &PodSpec, name: &str, script: &str, arguments: &[String]) -> Container {
        // All of the pod's users are in the workspace's group.
        let umask = if self.has_several_users { "umask 002\n" } else { "" };
        script::like_the_first(pod, name, &format!("{umask}{script}"), arguments, self.workspace)
    }
}

/// So that a pod reserves what its template says, however many services it has. Quotas need the zeros spelled out.
fn limits_alone(first: ResourceRequirements) -> ResourceRequirements {
    let shareable = |name: &String| ["cpu", "memory", "ephemeral-storage"].contains(&name.as_str());
    let named = first.requests.iter().chain(&first.limits).flatten().map(|(name, _)| name.clone());
    let requests = named.filter(shareable).map(|name| (name, Quantity("0".into()))).collect();
    let limits = first.limits.into_iter().flatten().filter(|(name, _)| shareable(name)).collect();
    ResourceRequirements { requests: Some(requests), limits: Some(limits), claims: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_service_shares_the_limits_and_reserves_no_second_device() {
        let first = json!({"requests": {"cpu": "1"}, "limits": {"memory": "2Gi", "example.com/gpu": "1"}});
        let expected = json!({"requests": {"cpu": "0", "memory": "0"}, "limits": {"memory": "2Gi"}});
        assert_eq!(json!(limits_alone(from_value(first).unwrap())), expected);
    }
}
