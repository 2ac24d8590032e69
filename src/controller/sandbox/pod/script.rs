//! Containers that run a shell script in the user's image. Users' text reaches a script only as an argument.

use k8s_openapi::api::core::v1::{Container, PodSpec};

/// What a script writes here shows in the pod's status.
pub const REPORT: &str = "/dev/termination-log";

/// Returns the pod's first container with another name and command, and without its probes, ports and hooks.
pub fn like_the_first(pod: &PodSpec, name: &str, script: &str, arguments: &[String], directory: &str) -> Container {
    let first = pod.containers.first().cloned().unwrap_or_default();
    Container {
        name: name.into(),
        command: Some(command(script, name, arguments)),
        working_dir: Some(directory.into()),
        termination_message_path: Some(REPORT.into()),
        termination_message_policy: Some("FallbackToLogsOnError".into()),
        image: first.image,
        image_pull_policy: first.image_pull_policy,
        env: first.env,
        env_from: first.env_from,
        resources: first.resources,
        security_context: first.security_context,
        volume_mounts: first.volume_mounts,
        ..Container::default()
    }
}

/// The kubelet would expand `$(NAME)` and halve `$$`, unless each `$` is doubled.
pub fn command(script: &str, name: &str, arguments: &[String]) -> Vec<String> {
    let words = ["sh", "-c", script, name].into_iter().chain(arguments.iter().map(String::as_str));
    words.map(|word| word.replace('$', "$$")).collect()
}
