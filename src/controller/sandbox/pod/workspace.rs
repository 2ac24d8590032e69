//! Mounts the workspace in a pod, and with it the directories of the image that it keeps.

use k8s_openapi::api::core::v1::{Container, PodSpec, VolumeMount};
use serde_json::{from_value, json};

use super::script;
use crate::{
    controller::state::preparation::KEEP,
    rules::{crypto, mounts, names},
};

const VOLUME: &str = "porthole-workspace";
const COVER_VOLUME: &str = "porthole-cover";
/// Where the kept directories are, in the workspace.
const KEPT: &str = ".porthole/keep";
/// Where Porthole's own init containers find the workspace. No kept directory can contain this.
const PRIVATE_PATH: &str = "/.porthole-workspace";
const DEFAULT_GROUP: i64 = 65532;

/// Mounts the sandbox's claim in every container.
pub fn mount(pod: &mut PodSpec, path: &str, sandbox: &str) -> serde_json::Result<()> {
    let own_mounts = containers(pod).flat_map(|container| container.volume_mounts.iter().flatten());
    let stand_ins = own_mounts.filter(|mount| mounts::stands_for_workspace(mount, pod, path));
    let stand_ins: Vec<_> = stand_ins.map(|mount| mount.name.clone()).collect();

    let volumes = pod.volumes.get_or_insert_default();
    volumes.retain(|volume| !stand_ins.contains(&volume.name));
    volumes
        .push(from_value(json!({"name": VOLUME, "persistentVolumeClaim": {"claimName": names::workspace(sandbox)}}))?);
    for container in pod.init_containers.iter_mut().flatten().chain(&mut pod.containers) {
        let own = container.volume_mounts.get_or_insert_default();
        for mount in own.iter_mut().filter(|mount| stand_ins.contains(&mount.name)) {
            mount.name = VOLUME.into();
        }
        if !own.iter().any(|mount| mount.name == VOLUME && mounts::is_at(mount, path)) {
            own.push(mount_at(path));
        }
    }

    // Every process joins this group, so any user can write. The policy saves a walk over the files at each wake.
    let security = pod.security_context.get_or_insert_default();
    security.fs_group.get_or_insert(security.run_as_group.unwrap_or(DEFAULT_GROUP));
    security.fs_group_change_policy.get_or_insert("OnRootMismatch".into());
    Ok(())
}

/// Mounts each kept directory over the image's own. Those that are not among `copied` are copied from the image first.
pub fn keep(pod: &mut PodSpec, path: &str, directories: &[String], copied: &[String]) -> serde_json::Result<()> {
    if directories.is_empty() {
        return Ok(());
    }
    let with_first_image = containers(pod).filter(|container| mounts::has_first_image(container, pod));
    let with_first_image: Vec<_> = with_first_image.map(|container| container.name.clone()).collect();
    let kept_mounts: Vec<_> = directories
        .iter()
        .map(|directory| VolumeMount {
            sub_path: Some(format!("{KEPT}/{}", stored_name(directory))),
            ..mount_at(directory)
        })
        .collect();
    // Otherwise a file server in the workspace would serve the home directory, and `rm -rf` there would empty it.
    let cover: VolumeMount =
        from_value(json!({"name": COVER_VOLUME, "mountPath": format!("{path}/{KEPT}"), "readOnly": true}))?;
    pod.volumes.get_or_insert_default().push(from_value(json!({"name": COVER_VOLUME, "emptyDir": {}}))?);
    for container in pod.init_containers.iter_mut().flatten().chain(&mut pod.containers) {
        let own = container.volume_mounts.get_or_insert_default();
        own.push(cover.clone());
        if with_first_image.contains(&container.name) {
            own.extend(kept_mounts.iter().cloned());
        }
    }

    let missing = directories.iter().filter(|directory| !copied.contains(directory));
    let arguments: Vec<_> = missing.flat_map(|directory| [directory.clone(), stored_name(directory)]).collect();
    if !arguments.is_empty() {
        let copier = script::like_the_first(pod, KEEP, include_str!("keep.sh"), &arguments, PRIVATE_PATH);
        let copier = Container { volume_mounts: Some(vec![mount_at(PRIVATE_PATH)]), ..copier };
        pod.init_containers.get_or_insert_default().insert(0, copier);
    }
    Ok(())
}

/// Runs `porthole share` before all else, in a container like the agent's.
pub fn share(pod: &mut PodSpec, agent: &Container) {
    let mut sharer = Container {
        name: names::SHARE_CONTAINER.into(),
        args: Some(vec!["share".into(), PRIVATE_PATH.into()]),
        env: None,
        volume_mounts: Some(vec![mount_at(PRIVATE_PATH)]),
        ..agent.clone()
    };
    // Its directory hands this group down, even on storage that ignores fsGroup.
    sharer.security_context.get_or_insert_default().run_as_group =
        pod.security_context.as_ref().and_then(|pod| pod.fs_group);
    pod.init_containers.get_or_insert_default().insert(0, sharer);
}

/// Stored workspaces and snapshots have these names, so they cannot change.
fn stored_name(directory: &str) -> String {
    crypto::sha256_hex(directory.as_bytes())[..16].into()
}

fn mount_at(path: &str) -> VolumeMount {
    VolumeMount { name: VOLUME.into(), mount_path: path.into(), ..VolumeMount::default() }
}

fn containers(pod: &PodSpec) -> impl Iterator<Item = &Container> {
    pod.init_containers.iter().flatten().chain(&pod.containers)
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    fn mounts_of(container: &Container) -> Value {
        let mounts = container.volume_mounts.iter().flatten();
        mounts.map(|mount| json!([mount.name, mount.mount_path, mount.sub_path])).collect()
    }

    #[test]
    fn the_workspace_takes_the_place_of_a_scratch_volume_wherever_that_is_mounted() {
        let mounted = |name, path| json!({"name": name, "volumeMounts": [{"name": "work", "mountPath": path}]});
        let containers = [mounted("app", "/workspace/"), mounted("editor", "/project")];
        let mut pod =
            from_value(json!({"containers": containers, "volumes": [{"name": "work", "emptyDir": {}}]})).unwrap();
        mount(&mut pod, "/workspace", "web").unwrap();
        assert_eq!(mounts_of(&pod.containers[0]), json!([[VOLUME, "/workspace/", null]]));
        assert_eq!(mounts_of(&pod.containers[1]), json!([[VOLUME, "/project", null], [VOLUME, "/workspace", null]]));
        assert_eq!(pod.volumes.unwrap().len(), 1);
    }

    #[test]
    fn a_directory_is_copied_once_and_mounted_only_over_the_image_that_it_came_from() {
        let keeping = |copied: &[String]| {
            let containers = json!([{"name": "app", "image": "python:3"}, {"name": "db", "image": "redis:8"}]);
            let mut pod = from_value(json!({"containers": containers})).unwrap();
            keep(&mut pod, "/workspace", &["/root".into()], copied).unwrap();
            pod
        };
        assert_eq!(keeping(&[]).init_containers.unwrap()[0].name, KEEP);
        let pod = keeping(&["/root".into()]);
        assert_eq!(pod.init_containers, None);
        let cover = json!([COVER_VOLUME, "/workspace/.porthole/keep", null]);
        assert_eq!(mounts_of(&pod.containers[0]), json!([cover, [VOLUME, "/root", ".porthole/keep/94a6b447580330f9"]]));
        assert_eq!(mounts_of(&pod.containers[1]), json!([cover]));
    }
}
