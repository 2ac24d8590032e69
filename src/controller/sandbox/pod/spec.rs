//! A sandbox's pod: its template, with the agent and the workspace added.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::{Container, Pod, PodSpec, PodTemplateSpec};
use kube::{ResourceExt, core::ObjectMeta};
use porthole::resources::{Sandbox, WorkspaceSource, WorkspaceStatus};
use serde_json::{from_value, json};

use super::{defaults, env_files, template_containers::TemplateContainers, variables, workspace};
use crate::{
    auth::{keys::Key, ticket},
    controller::{engine::owner, sandbox::recipe::Recipe, state::prebuild},
    rules::{crypto, limits, names, settings::Settings},
};

const TOKEN_VOLUME: &str = "porthole-token";
const DEFAULT_CONTAINER_ANNOTATION: &str = "kubectl.kubernetes.io/default-container";

/// Covers what the user wrote and nothing that Porthole adds, so that an upgrade replaces no pod.
pub fn spec_digest(sandbox: &Sandbox, recipe: &Recipe) -> String {
    let mount_path = recipe.workspace.as_ref().map(|workspace| &workspace.mount_path);
    let mut written = vec![json!(sandbox.spec.pod_template), json!(mount_path)];
    written.extend(recipe.kept_directories(None).into_iter().map(Into::into));
    written.extend(limits::has_runner(&sandbox.spec).then(|| json!({"runner": true})));
    // A policy need not cut the connections that are already open.
    written.extend(limits::is_offline(&sandbox.spec).then(|| json!({"internet": false})));
    crypto::fingerprint(written.into())
}

/// The name, labels and owner that mark a pod as this sandbox's.
pub fn identity(sandbox: &Sandbox) -> ObjectMeta {
    let mut metadata = owner::child_of(sandbox, names::SANDBOX_LABEL, &sandbox.name_any());
    let labels = metadata.labels.get_or_insert_default();
    labels.insert(names::SANDBOX_UID_LABEL.into(), sandbox.uid().unwrap_or_default());
    labels.extend(limits::is_offline(&sandbox.spec).then(|| (names::OFFLINE_LABEL.into(), "true".into())));
    metadata
}

/// Builds the pod. `state` says which steps of preparing the workspace are still to do.
pub fn build(
    sandbox: &Sandbox,
    recipe: &Recipe,
    state: Option<&WorkspaceStatus>,
    key: &Key,
    settings: &Settings,
) -> serde_json::Result<Pod> {
    let pod_template = recipe.template.pod_template.decode()?;
    let metadata = metadata(sandbox, &pod_template);
    let mut spec = pod_template.spec.unwrap_or_default();

    let agent = agent(sandbox, key, settings)?;
    defaults::fill_in(&mut spec);
    // A builder's URL, built into its files, would be wrong in every sandbox that starts from them.
    if !prebuild::is_builder(sandbox) {
        variables::add_identity(&mut spec, sandbox, settings);
    }
    if let Some(workspace) = &recipe.workspace {
        add_workspace(&mut spec, sandbox, recipe, workspace.mount_path.trim_end_matches('/'), state, &agent)?;
    }
    defaults::leave_lost_nodes_early(&mut spec);
    let token = json!({"serviceAccountToken": {"audience": names::GUEST_AUDIENCE, "path": "token"}});
    spec.volumes
        .get_or_insert_default()
        .push(from_value(json!({"name": TOKEN_VOLUME, "projected": {"sources": [token]}}))?);
    // Last, so that the app boots while the kubelet starts the agent.
    spec.containers.push(agent);
    Ok(Pod { metadata, spec: Some(spec), status: None })
}

/// Lays our defaults under the template's labels and annotations, and our own over them.
pub fn metadata(sandbox: &Sandbox, pod_template: &PodTemplateSpec) -> ObjectMeta {
    let template = pod_template.metadata.clone().unwrap_or_default();
    let not_ours = |(key, _): &(String, String)| !key.starts_with(names::PREFIX);
    let mut labels = BTreeMap::from_iter(template.labels.into_iter().flatten().filter(not_ours));
    let mut annotations = BTreeMap::from_iter(template.annotations.into_iter().flatten().filter(not_ours));
    if let Some(first) = pod_template.spec.as_ref().and_then(|spec| spec.containers.first()) {
        annotations.entry(DEFAULT_CONTAINER_ANNOTATION.into()).or_insert_with(|| first.name.clone());
    }
    defaults::add_opt_outs(&mut labels, &mut annotations);
    annotations.insert(names::AGENT_SOURCE_ANNOTATION.into(), "Pod".into());

    let mut identity = identity(sandbox);
    labels.append(identity.labels.get_or_insert_default());
    ObjectMeta { labels: Some(labels), annotations: Some(annotations), ..identity }
}

/// Turns a sandbox's pod into one that is scheduled like it, and so gets its claim bound, but runs none of its code.
pub fn make_restore_only(spec: &mut PodSpec) {
    let agent = spec.containers.last().cloned().unwrap_or_default();
    let name = names::RESTORE_CONTAINER.into();
    let idle = Container { name, args: Some(vec!["idle".into()]), env: None, volume_mounts: None, ..agent };
    spec.init_containers.get_or_insert_default().insert(0, idle);
}

/// Adds the workspace at `path`, the containers that prepare it, and the services that run in it.
fn add_workspace(
    spec: &mut PodSpec,
    sandbox: &Sandbox,
    recipe: &Recipe,
    path: &str,
    state: Option<&WorkspaceStatus>,
    agent: &Container,
) -> serde_json::Result<()> {
    let template = &recipe.template;
    let has_several_users = spec.containers.len() > 1;
    let added = TemplateContainers { template, workspace: path, has_several_users };
    variables::trust_repositories(spec);
    workspace::mount(spec, path, &sandbox.name_any())?;
    workspace::keep(spec, path, &recipe.kept_directories(state), state.map_or(&[], |state| &state.kept))?;
    if state.is_some_and(|state| !state.cloned) {
        if has_several_users && !template.repos.is_empty() {
            workspace::share(spec, agent);
        }
        added.add_clone(spec)?;
    }
    env_files::mount(spec, sandbox, &template.env_files, path)?;
    if state.is_some_and(|state| state.source == WorkspaceSource::Clone && !state.prepared) {
        added.add_setup(spec);
    }
    if prebuild::is_builder(sandbox) {
        added.run_nothing(spec);
    } else {
        added.add_services(spec);
    }
    Ok(())
}

fn agent(sandbox: &Sandbox, key: &Key, settings: &Settings) -> serde_json::Result<Container> {
    let api = format!("http://{}.{}.svc:{}", settings.api_service, settings.namespace, names::API_GUEST_PORT);
    from_value(json!({
        "name": names::AGENT_CONTAINER,
        "image": settings.agent.image,
        "imagePullPolicy": settings.agent.image_pull_policy,
        "args": ["agent"],
        "env": [
            {"name": "PORTHOLE_POD_UID", "valueFrom": {"fieldRef": {"fieldPath": "metadata.uid"}}},
            {"name": "PORTHOLE_POD_IPS", "valueFrom": {"fieldRef": {"fieldPath": "status.podIPs"}}},
            {"name": "PORTHOLE_PUBLIC_KEY", "value": key.public()},
            {"name": "PORTHOLE_AGENT_SECRET", "value": ticket::agent_secret(key, &sandbox.uid().unwrap_or_default())},
            {"name": "PORTHOLE_API_URL", "value": api},
        ],
        "resources": settings.agent.resources,
        "volumeMounts": [{"name": TOKEN_VOLUME, "mountPath": names::GUEST_TOKEN_DIRECTORY, "readOnly": true}],
        "securityContext": {
            "runAsNonRoot": true,
            "runAsUser": names::AGENT_USER,
            "allowPrivilegeEscalation": false,
            "readOnlyRootFilesystem": true,
            "capabilities": {"drop": ["ALL"]},
            "seccompProfile": {"type": "RuntimeDefault"},
        },
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        controller::state::pod::PodView,
        fixtures::{keyring, sandbox, settings},
    };

    #[test]
    fn a_template_cannot_set_our_labels() {
        let labels = json!({names::SANDBOX_UID_LABEL: "victim", names::EXPOSURE_LABEL: "victim", "team": "a"});
        let template = json!({"metadata": {"labels": labels}, "spec": {"containers": [{"name": "app"}]}});
        let sandbox = sandbox(json!({"podTemplate": template}));
        let pod = build(&sandbox, &Recipe::plain(&sandbox), None, keyring().current().unwrap(), &settings()).unwrap();
        assert_eq!((&*pod.labels()[names::SANDBOX_UID_LABEL], &*pod.labels()["team"]), ("uid-web", "a"));
        assert!(!pod.labels().contains_key(names::EXPOSURE_LABEL));
    }

    /// Running pods carry this digest, so a release that computed another would replace them all.
    #[test]
    fn the_digest_is_the_same_in_every_release() {
        let written = r#"[{"spec":{"containers":[{"image":"node:22","name":"app"}]}},"/workspace"]"#;
        let sandbox = sandbox(json!({"workspace": {}}));
        assert_eq!(spec_digest(&sandbox, &Recipe::plain(&sandbox)), crypto::sha256_hex(written.as_bytes())[..16]);
    }

    #[test]
    fn only_a_pod_that_porthole_made_can_be_an_orphan() {
        let sandbox = sandbox(json!({}));
        let made = build(&sandbox, &Recipe::plain(&sandbox), None, keyring().current().unwrap(), &settings());
        let mut orphan = made.unwrap();
        assert!(!PodView::of(&orphan).orphaned);
        orphan.metadata.owner_references = None;
        assert!(PodView::of(&orphan).orphaned);

        let set = json!({"apiVersion": "apps/v1", "kind": "StatefulSet", "name": "a", "uid": "a", "controller": true});
        for (field, value) in [
            ("/metadata/name", json!("a-copy")),
            ("/metadata/ownerReferences", json!([set])),
            ("/metadata/labels/app.kubernetes.io~1managed-by", json!("Helm")),
            ("/spec/containers", json!([{"name": "app"}])),
        ] {
            let mut look_alike = json!(orphan);
            look_alike["metadata"]["ownerReferences"] = json!([]);
            *look_alike.pointer_mut(field).unwrap() = value;
            assert!(!PodView::of(&serde_json::from_value(look_alike).unwrap()).orphaned, "{field}");
        }
    }
}
