//! The labels, annotations, ports and object names that Porthole uses.

use kube::{Resource, ResourceExt};

use crate::rules::{crypto::sha256_hex, hosts};

/// Labels and annotations under this prefix are Porthole's alone.
pub const PREFIX: &str = "porthole.dev/";

pub const MANAGED_BY_LABEL: &str = "app.kubernetes.io/managed-by";
pub const MANAGER: &str = "porthole";
pub const SANDBOX_LABEL: &str = "porthole.dev/sandbox";
/// What selectors use, since a name can be reused.
pub const SANDBOX_UID_LABEL: &str = "porthole.dev/sandbox-uid";
pub const EXPOSURE_LABEL: &str = "porthole.dev/exposure";
/// Marks what was made through one of the fronts or by `autoExpose`, and says which.
pub const ORIGIN_LABEL: &str = "porthole.dev/origin";
/// On the pod of a sandbox with `internet: false`.
pub const OFFLINE_LABEL: &str = "porthole.dev/offline";
/// On a sandbox: a digest of the key with which its create may be repeated.
pub const IDEMPOTENCY_LABEL: &str = "porthole.dev/idempotency-key";
/// On a builder, its snapshot and the claims made from that: the template. As a label it may be shortened.
pub const PREBUILD_OF: &str = "porthole.dev/prebuild-of";

/// On a sandbox that waits in a pool: the template. Taking the sandbox removes it.
pub const POOL_LABEL: &str = "porthole.dev/pool";
/// On the same: what its template was when it was made.
pub const POOL_REVISION_ANNOTATION: &str = "porthole.dev/pool-revision";
/// On a sandbox that was started because its template's pool had none to give.
pub const POOL_MISS_ANNOTATION: &str = "porthole.dev/pool-miss";
/// Records the Kubernetes user, or the sandbox, that made an object through the CLI, REST, MCP or the guest API.
pub const CREATED_BY_ANNOTATION: &str = "porthole.dev/created-by";
/// Records the Kubernetes user who revoked an exposure.
pub const REVOKED_BY_ANNOTATION: &str = "porthole.dev/revoked-by";
pub const HIBERNATE_ANNOTATION: &str = "porthole.dev/hibernate";
pub const PAUSE_ANNOTATION: &str = "porthole.dev/pause";
pub const WAKE_ANNOTATION: &str = "porthole.dev/wake";
pub const STOP_REASON_ANNOTATION: &str = "porthole.dev/stop-reason";
pub const REBUILD_ANNOTATION: &str = "porthole.dev/rebuild";
/// On a snapshot: the class of the workspace that it was taken of.
pub const STORAGE_CLASS_ANNOTATION: &str = "porthole.dev/storage-class";
/// On a snapshot: the template of the sandbox that it was taken of, and that sandbox's id if E2B's API took it.
pub const TEMPLATE_ANNOTATION: &str = "porthole.dev/template";
pub const SANDBOX_ID_ANNOTATION: &str = "porthole.dev/sandbox-id";
/// On a snapshot, and a claim made from it: the directories that the workspace keeps, as a JSON array.
pub const KEPT_ANNOTATION: &str = "porthole.dev/kept";
/// On a pod that was slow to mount its claims: how often it was edited to make its kubelet try again.
pub const NUDGES_ANNOTATION: &str = "porthole.dev/nudges";
/// On a pod: that its agent connects to apps from the pod's address. The first release's agent used loopback.
pub const AGENT_SOURCE_ANNOTATION: &str = "porthole.dev/agent-source-address";
/// On a namespace.
pub const SUSPENDED_ANNOTATION: &str = "porthole.dev/suspended";

pub const AGENT_CONTAINER: &str = "porthole-agent";
/// The init container of a pod that exists only to have its workspace restored.
pub const RESTORE_CONTAINER: &str = "porthole-restore";
/// The init container that lets all of a pod's users write to its repositories.
pub const SHARE_CONTAINER: &str = "porthole-share";
/// The init container that copies the runner, where the cluster has no image volumes.
pub const RUNNER_CONTAINER: &str = "porthole-runner";
pub const AGENT_USER: u32 = 65532;
/// In the runner's container: the workspace's path, and the CPU use that is activity, in CPUs.
pub const WORKSPACE_VARIABLE: &str = "PORTHOLE_WORKSPACE";
pub const BUSY_ABOVE_VARIABLE: &str = "PORTHOLE_BUSY_ABOVE";
pub const GUEST_PORT: u16 = 7777;
pub const TUNNEL_PORT: u16 = 17777;
/// The api's port for agents.
pub const API_GUEST_PORT: u16 = 8081;
/// In which an agent tells the api of its pod's listening sockets, separated by commas.
pub const LISTENING_HEADER: &str = "x-porthole-listening";
pub const GUEST_AUDIENCE: &str = "porthole.dev/guest";
pub const GUEST_TOKEN_DIRECTORY: &str = "/var/run/porthole";

/// What a link has between its host and its token.
pub const TOKEN_PATH: &str = "/exposed/";

const LABEL_LIMIT: usize = 63;
const SANDBOX_LIMIT: usize = 150;
const NAME_LIMIT: usize = 253;

/// Returns an object's name as a label value.
pub fn label_value(name: &str) -> String {
    if name.len() <= LABEL_LIMIT { name.into() } else { hashed(name, name, LABEL_LIMIT) }
}

/// Returns an object's name as a Service's, which must be one DNS label that starts with a letter.
pub fn service(name: &str) -> String {
    let starts_well = name.starts_with(|c: char| c.is_ascii_lowercase());
    if starts_well && name.len() <= LABEL_LIMIT && !name.contains('.') {
        return name.into();
    }
    let prefix = if starts_well { "" } else { "p-" };
    hashed(&format!("{prefix}{}", name.replace('.', "-")), name, LABEL_LIMIT)
}

/// Returns `{name}-{suffix}`, within the limit for an object's name.
pub fn suffixed(name: &str, suffix: &str) -> String {
    suffixed_within(name, suffix, NAME_LIMIT)
}

fn suffixed_within(name: &str, suffix: &str, limit: usize) -> String {
    let room = limit - suffix.len() - 1;
    let stem = if name.len() <= room { name.into() } else { hashed(name, name, room) };
    format!("{stem}-{suffix}")
}

/// Returns the name of a sandbox's PersistentVolumeClaim.
pub fn workspace(sandbox: &str) -> String {
    suffixed(sandbox, "workspace")
}

/// Returns the name of the Sandbox that makes a template's prebuild.
pub fn builder(template: &str) -> String {
    suffixed_within(template, "prebuild", SANDBOX_LIMIT)
}

/// Returns a name for a sandbox that was given none. It fits in a label, and so is its pod's whole host name.
pub fn generated(stem: &str) -> String {
    suffixed_within(stem, &hosts::new_id()[..8], LABEL_LIMIT)
}

/// Returns a child's name that nobody else has, not even a later object of the same name.
pub fn private_to(parent: &impl Resource, purpose: &str) -> String {
    let hash = sha256_hex(parent.uid().unwrap_or_default().as_bytes());
    suffixed(&parent.name_any(), &format!("{purpose}-{}", &hash[..10]))
}

/// Cuts `stem` to fit in `limit`, and appends a hash of `original` so that different names stay different.
fn hashed(stem: &str, original: &str, limit: usize) -> String {
    let hash = &sha256_hex(original.as_bytes())[..10];
    let stem = &stem[..stem.floor_char_boundary(limit - hash.len() - 1)];
    format!("{}-{hash}", stem.trim_end_matches(['-', '.']))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const NAME: &str = "[a-z0-9]([a-z0-9-]{0,60}[a-z0-9])?(\\.[a-z0-9]([a-z0-9-]{0,60}[a-z0-9])?){0,3}";

    #[test]
    fn stored_objects_keep_their_names() {
        assert_eq!(service("web-3000"), "web-3000");
        assert_eq!(service("1.web"), format!("p-1-web-{}", &sha256_hex(b"1.web")[..10]));
        assert_eq!(workspace("web"), "web-workspace");
    }

    #[test]
    fn names_that_differ_only_past_the_limit_stay_apart() {
        let a = "x".repeat(252) + "a";
        let b = "x".repeat(252) + "b";
        for shorten in [label_value, service, workspace] {
            assert_ne!(shorten(&a), shorten(&b));
        }
        assert_ne!(service("a.b"), service("a-b"));
        assert_eq!([workspace(&a).len(), builder(&a).len()], [NAME_LIMIT, SANDBOX_LIMIT]);
    }

    proptest! {
        #![proptest_config(crate::fixtures::seeded())]

        #[test]
        fn any_name_gives_valid_child_names(name in NAME) {
            let service = service(&name);
            prop_assert!(service.starts_with(|c: char| c.is_ascii_lowercase()) && !service.contains('.'));
            for (short, limit) in [(service, 63), (label_value(&name), 63), (workspace(&name), 253)] {
                prop_assert!(short.len() <= limit);
                prop_assert!(short.split('.').all(|part| !part.is_empty() && part.trim_matches('-') == part));
            }
        }
    }
}
