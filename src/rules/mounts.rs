//! How a workspace, and the directories that it keeps, fit in with a pod template's own mounts.

use k8s_openapi::api::core::v1::{Container, PodSpec, VolumeMount};

use super::reason::{Reason, Refusal};

/// Returns the directories that need a mount of their own: none that is in the workspace or in another of them.
pub fn kept_directories<'a>(keep: impl IntoIterator<Item = &'a String>, workspace: &str) -> Vec<String> {
    let workspace = workspace.trim_end_matches('/');
    let directories = keep.into_iter().map(|directory| directory.trim_end_matches('/'));
    let mut kept: Vec<_> = directories.filter(|directory| !is_within(directory, workspace)).map(String::from).collect();
    kept.sort();
    kept.dedup();
    let is_nested = |directory: &String| kept.iter().any(|outer| outer != directory && is_within(directory, outer));
    kept.iter().filter(|directory| !is_nested(directory)).cloned().collect()
}

/// Whether a container gets the kept directories. One with another image has other files at those paths.
pub fn has_first_image(container: &Container, pod: &PodSpec) -> bool {
    pod.containers.first().is_some_and(|first| first.image == container.image)
}

/// Whether this mount is the template's own way of saying "the workspace": it is at that path, and its volume is
/// scratch space or is left for the operator to add.
pub fn stands_for_workspace(mount: &VolumeMount, pod: &PodSpec, workspace: &str) -> bool {
    let volume = pod.volumes.iter().flatten().find(|volume| volume.name == mount.name);
    let is_whole_volume = mount.sub_path.is_none() && mount.sub_path_expr.is_none();
    is_at(mount, workspace) && is_whole_volume && volume.is_none_or(|volume| volume.empty_dir.is_some())
}

/// Refuses a mount of other files where the workspace or a kept directory goes.
pub fn check(pod: &PodSpec, workspace: &str, kept: &[String]) -> Result<(), Refusal> {
    for container in pod.init_containers.iter().flatten().chain(&pod.containers) {
        for mount in container.volume_mounts.iter().flatten() {
            let clash = if is_at(mount, workspace) && !stands_for_workspace(mount, pod, workspace) {
                "where the workspace goes: remove that mount, or set another workspace.mountPath"
            } else if kept.iter().any(|directory| is_at(mount, directory)) && has_first_image(container, pod) {
                "which is in workspace.keep: remove one of the two"
            } else {
                continue;
            };
            let VolumeMount { name, mount_path, .. } = mount;
            let message = format!("container {} mounts the volume {name} at {mount_path}, {clash}", container.name);
            return Err(Reason::InvalidPodTemplate.because(message));
        }
    }
    Ok(())
}

pub fn is_at(mount: &VolumeMount, path: &str) -> bool {
    mount.mount_path.trim_end_matches('/') == path.trim_end_matches('/')
}

/// Whether a path is this directory, or below it.
pub fn is_within(path: &str, directory: &str) -> bool {
    path.strip_prefix(directory).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn a_kept_directory_is_mounted_once_however_it_is_written() {
        let keep =
            ["/usr/local/", "/root", "/root/.cache", "/usr/local", "/work/cache", "/workspace"].map(String::from);
        assert_eq!(kept_directories(&keep, "/work/"), ["/root", "/usr/local", "/workspace"]);
    }

    #[test]
    fn only_a_mount_of_other_files_is_in_the_way() {
        let volumes = json!([{"name": "scratch", "emptyDir": {}}, {"name": "data", "configMap": {"name": "data"}}]);
        let cases = [
            (json!({"name": "scratch", "mountPath": "/workspace/"}), None),
            (json!({"name": "undeclared", "mountPath": "/workspace"}), None),
            (json!({"name": "data", "mountPath": "/workspace/data"}), None),
            (json!({"name": "data", "mountPath": "/workspace"}), Some("remove that mount")),
            (json!({"name": "scratch", "mountPath": "/workspace", "subPath": "a"}), Some("remove that mount")),
            (json!({"name": "scratch", "mountPath": "/root"}), Some("workspace.keep")),
        ];
        for (mount, advice) in cases {
            let pod = json!({"containers": [{"name": "app", "volumeMounts": [mount]}], "volumes": volumes});
            let refusal = check(&from_value(pod).unwrap(), "/workspace", &["/root".into()]).err();
            assert_eq!(refusal.is_some(), advice.is_some(), "{mount}");
            assert!(refusal.zip(advice).is_none_or(|(refusal, advice)| refusal.message.contains(advice)), "{mount}");
        }
    }
}
