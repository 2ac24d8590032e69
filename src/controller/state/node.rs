//! What the controller needs to know of a node.

use k8s_openapi::api::core::v1::Node;

pub struct NodeView {
    /// Whether Kubernetes has stopped hearing from it. Its pods may still be running.
    pub unreachable: bool,
    pub mounts_images: bool,
}

impl NodeView {
    pub fn of(node: Node) -> Self {
        let status = node.status.unwrap_or_default();
        let mut conditions = status.conditions.iter().flatten();
        let info = status.node_info.unwrap_or_default();
        Self {
            unreachable: conditions.any(|condition| condition.type_ == "Ready" && condition.status == "Unknown"),
            mounts_images: mounts_images(&info.kubelet_version, &info.container_runtime_version),
        }
    }
}

/// Whether these versions have image volumes turned on. A node does not say so itself.
fn mounts_images(kubelet: &str, runtime: &str) -> bool {
    let version = |text: &str| {
        let mut numbers =
            text.trim_start_matches('v').split(|letter: char| !letter.is_ascii_digit()).map(str::parse::<u32>);
        numbers.next()?.ok().zip(numbers.next()?.ok())
    };
    let runtime_can = match runtime.split_once("://") {
        Some(("containerd", number)) => version(number) >= Some((2, 1)),
        Some(("cri-o", _)) => true,
        _ => false,
    };
    runtime_can && version(kubelet) >= Some((1, 35))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_recent_kubelet_and_runtime_mount_images() {
        assert!(mounts_images("v1.35.2-eks-1a2b3c", "containerd://2.1.4+unknown"));
        assert!(mounts_images("v1.37.0", "cri-o://1.37.0"));
        assert!(!mounts_images("v1.34.9", "containerd://2.2.0"));
        assert!(!mounts_images("v1.36.0", "containerd://1.7.27"));
        assert!(!mounts_images("v1.36.0", "docker://28.1.0"));
    }
}
