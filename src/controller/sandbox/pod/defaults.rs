//! What a sandbox's pod has where its template says nothing: for its containers, meshes, autoscalers and eviction.

use std::collections::BTreeMap;

use k8s_openapi::api::core::v1::{PodSpec, Toleration};

use crate::controller::state::pod::has_claims;

/// A mesh takes over the pod's traffic, the tunnel included.
const LABELS: [(&str, &str); 2] = [("sidecar.istio.io/inject", "false"), ("istio.io/dataplane-mode", "none")];
const ANNOTATIONS: [(&str, &str); 3] = [
    ("linkerd.io/inject", "disabled"),
    // An awake sandbox is in use, and an idle one frees its node by itself.
    ("cluster-autoscaler.kubernetes.io/safe-to-evict", "false"),
    ("karpenter.sh/do-not-disrupt", "true"),
];

const UNREACHABLE_TAINT: &str = "node.kubernetes.io/unreachable";
/// In place of Kubernetes' five minutes.
const UNREACHABLE_SECONDS: i64 = 30;

/// Many dev commands ignore SIGTERM, and a wake waits for the old pod to go.
const GRACE_SECONDS: i64 = 5;

pub fn fill_in(spec: &mut PodSpec) {
    spec.automount_service_account_token.get_or_insert(false);
    spec.enable_service_links.get_or_insert(false);
    spec.termination_grace_period_seconds.get_or_insert(GRACE_SECONDS);
    // The own command of an image such as node's or debian's exits when its input is closed.
    for container in &mut spec.containers {
        if container.command.is_none() && container.args.is_none() {
            container.stdin.get_or_insert(true);
        }
    }
}

/// Adds each key that the template has neither as a label nor as an annotation, since Istio reads both.
pub fn add_opt_outs(labels: &mut BTreeMap<String, String>, annotations: &mut BTreeMap<String, String>) {
    for (key, value) in LABELS {
        if !annotations.contains_key(key) {
            labels.entry(key.into()).or_insert_with(|| value.into());
        }
    }
    for (key, value) in ANNOTATIONS {
        annotations.entry(key.into()).or_insert_with(|| value.into());
    }
}

/// Has the pod evicted soon from a node that is lost. One with a claim could not move then, so it may as well stay.
pub fn leave_lost_nodes_early(spec: &mut PodSpec) {
    let covers_the_taint = |toleration: &Toleration| {
        [None, Some(""), Some(UNREACHABLE_TAINT)].contains(&toleration.key.as_deref())
            && [None, Some(""), Some("NoExecute")].contains(&toleration.effect.as_deref())
    };
    if has_claims(spec) || spec.tolerations.iter().flatten().any(covers_the_taint) {
        return;
    }
    spec.tolerations.get_or_insert_default().push(Toleration {
        key: Some(UNREACHABLE_TAINT.into()),
        operator: Some("Exists".into()),
        effect: Some("NoExecute".into()),
        toleration_seconds: Some(UNREACHABLE_SECONDS),
        value: None,
    });
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn the_template_has_the_last_word_on_meshes_and_autoscalers() {
        let mut labels = BTreeMap::new();
        let own = json!({"sidecar.istio.io/inject": "true", "karpenter.sh/do-not-disrupt": "false"});
        let mut annotations = from_value(own).unwrap();
        add_opt_outs(&mut labels, &mut annotations);
        assert_eq!(json!(labels), json!({"istio.io/dataplane-mode": "none"}));
        let expected = json!({
            "sidecar.istio.io/inject": "true",
            "karpenter.sh/do-not-disrupt": "false",
            "cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
            "linkerd.io/inject": "disabled",
        });
        assert_eq!(json!(annotations), expected);
    }

    #[test]
    fn only_a_pod_with_no_claim_and_no_toleration_of_its_own_leaves_early() {
        for (field, value, leaves_early) in [
            ("tolerations", json!([{"key": "gpu", "operator": "Exists"}]), true),
            ("tolerations", json!([{"operator": "Exists", "effect": "NoSchedule"}]), true),
            ("tolerations", json!([{"operator": "Exists"}]), false),
            ("tolerations", json!([{"key": UNREACHABLE_TAINT, "operator": "Exists", "tolerationSeconds": 900}]), false),
            ("volumes", json!([{"name": "data", "persistentVolumeClaim": {"claimName": "data"}}]), false),
        ] {
            let mut spec: PodSpec = from_value(json!({"containers": [], field: value})).unwrap();
            leave_lost_nodes_early(&mut spec);
            let added = spec.tolerations.iter().flatten().any(|toleration| toleration.toleration_seconds == Some(30));
            assert_eq!(added, leaves_early, "{value}");
        }
    }
}
