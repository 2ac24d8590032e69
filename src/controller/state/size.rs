//! What a pod reserves, as the scheduler counts it, and whether that can change while it runs.

use std::collections::BTreeMap;

use k8s_openapi::{
    api::core::v1::{Container, ContainerStatus, PodSpec, PodStatus, ResourceRequirements},
    apimachinery::pkg::api::resource::Quantity,
};
use porthole::resources::Requests;

use crate::rules::{names, quantity};

/// CPU and memory requests, by container and then by resource.
pub type ContainerRequests = BTreeMap<String, BTreeMap<String, Quantity>>;

#[derive(Clone, Debug, Default)]
pub struct Size {
    /// What its spec asks for.
    pub requests: Requests,
    /// What its node has granted, which lags behind a resize.
    pub allocated: Requests,
    /// What the user's containers ask for. Those that ask for nothing are left out.
    pub containers: ContainerRequests,
    /// Why a resize would be refused, or would restart a container.
    pub fixed_because: Option<&'static str>,
    /// The kubelet's message, while it cannot grant a resize.
    pub pending: Option<String>,
}

impl Size {
    pub fn of(spec: &PodSpec, status: &PodStatus) -> Self {
        let users = spec.containers.iter().filter(|container| container.name != names::AGENT_CONTAINER);
        let containers = users.map(|container| (container.name.clone(), resizable(container)));
        let pending = status.conditions.iter().flatten().find(|condition| condition.type_ == "PodResizePending");
        Self {
            requests: requests(spec, &[]),
            allocated: requests(spec, status.container_statuses.as_deref().unwrap_or_default()),
            containers: containers.filter(|(_, requests)| !requests.is_empty()).collect(),
            fixed_because: fixed_because(spec, status),
            pending: pending.map(|pending| pending.message.clone().unwrap_or_default()),
        }
    }
}

fn resizable(container: &Container) -> BTreeMap<String, Quantity> {
    let mut requests = container.resources.as_ref().and_then(|own| own.requests.clone()).unwrap_or_default();
    requests.retain(|resource, amount| ["cpu", "memory"].contains(&resource.as_str()) && quantity::value(amount) > 0.0);
    requests
}

fn fixed_because(spec: &PodSpec, status: &PodStatus) -> Option<&'static str> {
    let mut policies = spec.containers.iter().flat_map(|container| container.resize_policy.iter().flatten());
    if status.qos_class.as_deref() == Some("Guaranteed") {
        Some("it is Guaranteed, and a resize cannot change a pod's QoS class")
    } else if spec.resources.as_ref().is_some_and(|resources| resources.requests.is_some()) {
        Some("they are set for the whole pod, not for its containers")
    } else if policies.any(|policy| policy.restart_policy == "RestartContainer") {
        Some("its resizePolicy would restart a container")
    } else {
        None
    }
}

/// What the kubelet has allocated to a container in `granted` counts in place of its spec.
fn requests(pod: &PodSpec, granted: &[ContainerStatus]) -> Requests {
    let mut requests = Requests::default();
    requests.cpu_millicores = (reserved(pod, granted, "cpu") * 1000.0).round() as u64;
    requests.memory_mebibytes = (reserved(pod, granted, "memory") / f64::from(1 << 20)).ceil() as u64;
    requests
}

fn reserved(pod: &PodSpec, granted: &[ContainerStatus], resource: &str) -> f64 {
    let asked = |resources: &Option<ResourceRequirements>| {
        resources.as_ref()?.requests.as_ref()?.get(resource).map(quantity::value)
    };
    let allocated = |container: &Container| {
        let status = granted.iter().find(|status| status.name == container.name)?;
        status.allocated_resources.as_ref()?.get(resource).map(quantity::value)
    };
    let of = |container: &Container| allocated(container).or(asked(&container.resources)).unwrap_or(0.0);
    // A sidecar runs beside everything that starts after it.
    let mut sidecars = 0.0;
    let mut peak = 0.0_f64;
    for container in pod.init_containers.iter().flatten() {
        peak = peak.max(sidecars + of(container));
        if container.restart_policy.as_deref() == Some("Always") {
            sidecars += of(container);
        }
    }
    let containers = peak.max(sidecars + pod.containers.iter().map(of).sum::<f64>());
    let overhead = pod.overhead.as_ref().and_then(|overhead| overhead.get(resource)).map_or(0.0, quantity::value);
    asked(&pod.resources).unwrap_or(containers) + overhead
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;

    fn asks(cpu: &str, memory: &str) -> Value {
        json!({"requests": {"cpu": cpu, "memory": memory}})
    }

    fn size(spec: Value, status: Value) -> Size {
        Size::of(&from_value(spec).unwrap(), &from_value(status).unwrap())
    }

    #[test]
    fn a_pod_reserves_its_busiest_moment() {
        let pod = json!({
            "initContainers": [
                {"name": "sidecar", "restartPolicy": "Always", "resources": asks("100m", "10Mi")},
                {"name": "init", "resources": asks("2", "1Mi")},
            ],
            "containers": [{"name": "a", "resources": asks("1", "1Gi")}, {"name": "b"}],
            "overhead": {"cpu": "5m"},
        });
        let requests = size(pod, json!({})).requests;
        assert_eq!((requests.cpu_millicores, requests.memory_mebibytes), (2105, 1034));
    }

    #[test]
    fn a_resize_counts_once_the_node_has_granted_it() {
        let spec = json!({"containers": [{"name": "a", "resources": asks("1", "1Gi")}]});
        let status =
            json!({"containerStatuses": [{"name": "a", "allocatedResources": {"cpu": "1m", "memory": "9Mi"}}]});
        let Size { requests, allocated, .. } = size(spec, status);
        assert_eq!((requests.cpu_millicores, allocated.cpu_millicores, allocated.memory_mebibytes), (1000, 1, 9));
    }

    #[test]
    fn a_pod_is_fixed_where_a_resize_would_be_refused_or_restart_it() {
        let policy =
            |policy| json!([{"name": "a", "resizePolicy": [{"resourceName": "cpu", "restartPolicy": policy}]}]);
        for (spec, class, is_fixed) in [
            (json!({"containers": policy("NotRequired")}), "Burstable", false),
            (json!({"containers": policy("NotRequired")}), "Guaranteed", true),
            (json!({"containers": policy("RestartContainer")}), "Burstable", true),
            (json!({"containers": [], "resources": asks("1", "1Gi")}), "Burstable", true),
        ] {
            assert_eq!(
                size(spec.clone(), json!({"qosClass": class})).fixed_because.is_some(),
                is_fixed,
                "{spec} {class}"
            );
        }
    }
}
