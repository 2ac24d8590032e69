//! The environment variables that Porthole gives the user's containers.

use k8s_openapi::api::core::v1::{EnvVar, PodSpec};
use kube::ResourceExt;
use porthole::resources::Sandbox;

use crate::rules::{hosts::Zone, settings::Settings};

/// Tells the app which sandbox it is in and where it is reached, before anything can ask.
pub fn add_identity(pod: &mut PodSpec, sandbox: &Sandbox, settings: &Settings) {
    if let Some(id) = sandbox.status.as_ref().and_then(|status| status.id.as_ref()) {
        add(pod, "PORTHOLE_URL_TEMPLATE", &Zone::new(settings).url_template(id));
    }
    add(pod, "PORTHOLE_SANDBOX", &sandbox.name_any());
}

/// Has git accept a repository that another of the pod's users cloned. This is the variable behind `git -c`, which
/// leaves `GIT_CONFIG_COUNT` to the image. Before 2.46, git takes no narrower pattern that covers submodules.
pub fn trust_repositories(pod: &mut PodSpec) {
    add(pod, "GIT_CONFIG_PARAMETERS", "'safe.directory=*'");
}

/// Puts the variable first, so that the container's own can refer to it as `$(NAME)`. One of the same name wins.
fn add(pod: &mut PodSpec, name: &str, value: &str) {
    for container in pod.init_containers.iter_mut().flatten().chain(&mut pod.containers) {
        let variables = container.env.get_or_insert_default();
        if variables.iter().all(|variable| variable.name != name) {
            variables.insert(0, EnvVar { name: name.into(), value: Some(value.into()), value_from: None });
        }
    }
}
