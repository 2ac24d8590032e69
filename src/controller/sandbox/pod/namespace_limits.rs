//! Fits the containers that Porthole adds to what a namespace's LimitRanges and ResourceQuotas ask of every container.

use std::collections::{BTreeMap, BTreeSet};

use k8s_openapi::{
    api::core::v1::{LimitRange, LimitRangeItem, PodSpec, ResourceQuota, ResourceRequirements},
    apimachinery::pkg::api::resource::Quantity,
};
use kube::{Api, Client, api::ListParams};
use porthole::resources::Service;

use crate::{
    controller::state::{
        preparation::{CLONE, KEEP, SETUP},
        size::ContainerRequests,
    },
    rules::{names, quantity},
};

/// Each resource, with the agent's limit for where one is demanded and the chart sets none. Those limits count
/// against the tenant's quota, so they are small.
const RESOURCES: [(&str, Option<&str>); 3] =
    [("cpu", Some("100m")), ("memory", Some("128Mi")), ("ephemeral-storage", None)];

type Amounts = Option<BTreeMap<String, Quantity>>;

/// What one namespace asks of every container.
pub struct NamespaceLimits {
    ranges: Vec<LimitRangeItem>,
    /// What the quotas count, such as `limits.cpu`. Every container must then state it.
    counted: BTreeSet<String>,
}

impl NamespaceLimits {
    pub async fn read(client: &Client, namespace: &str) -> kube::Result<Self> {
        let all = ListParams::default();
        let ranges = Api::<LimitRange>::namespaced(client.clone(), namespace);
        let quotas = Api::<ResourceQuota>::namespaced(client.clone(), namespace);
        let (ranges, quotas) = tokio::try_join!(ranges.list(&all), quotas.list(&all))?;
        let ranges = ranges.into_iter().filter_map(|range| range.spec).flat_map(|spec| spec.limits);
        let counted = quotas.into_iter().filter_map(|quota| quota.spec?.hard).flat_map(BTreeMap::into_keys);
        Ok(Self { ranges: ranges.filter(|range| range.type_ == "Container").collect(), counted: counted.collect() })
    }

    /// Adjusts the containers whose resources Porthole chose. The user's are left as they are.
    pub fn fit(&self, pod: &mut PodSpec, services: &[Service]) {
        for container in pod.init_containers.iter_mut().flatten().chain(&mut pod.containers) {
            let ours =
                [names::AGENT_CONTAINER, names::RESTORE_CONTAINER, names::SHARE_CONTAINER, names::RUNNER_CONTAINER];
            let is_ours = ours.contains(&container.name.as_str());
            let is_service =
                services.iter().any(|service| service.name == container.name && service.resources.is_none());
            let prepares = [CLONE, KEEP, SETUP].contains(&container.name.as_str());
            if is_ours {
                for (resource, fallback) in RESOURCES {
                    self.fit_resource(container.resources.get_or_insert_default(), resource, fallback);
                }
            } else if (is_service || prepares)
                && let Some(resources) = &mut container.resources
            {
                for (resource, _) in RESOURCES {
                    self.fit_resource(resources, resource, None);
                }
            }
        }
    }

    /// Raises the requests that a pod is to be resized to, to the least that the namespace accepts.
    pub fn fit_requests(&self, wanted: &ContainerRequests, pod: &PodSpec) -> ContainerRequests {
        let mut fitted = wanted.clone();
        for container in &pod.containers {
            let Some(requests) = fitted.get_mut(&container.name) else { continue };
            let limits = container.resources.as_ref().and_then(|resources| resources.limits.clone());
            let mut resources = ResourceRequirements { requests: Some(requests.clone()), limits, claims: None };
            for resource in requests.keys() {
                self.fit_resource(&mut resources, resource, None);
            }
            *requests = resources.requests.unwrap_or_default();
        }
        fitted
    }

    fn fit_resource(&self, container: &mut ResourceRequirements, resource: &str, fallback_limit: Option<&str>) {
        let stated = |pick: fn(&LimitRangeItem) -> &Amounts| {
            self.ranges.iter().filter_map(move |range| amount(pick(range), resource))
        };
        let min = stated(|range| &range.min).max().unwrap_or(0);
        let max = stated(|range| &range.max).min();
        let max_ratio = stated(|range| &range.max_limit_request_ratio).min().filter(|ratio| *ratio > 0);
        let is_counted = |prefix| self.counted.contains(&format!("{prefix}{resource}"));

        let own_request = amount(&container.requests, resource);
        let mut request = own_request.unwrap_or(0).max(min);
        let needs_limit = is_counted("limits.") || max.is_some() || max_ratio.is_some();
        let fallback = fallback_limit.filter(|_| needs_limit).map(|limit| thousandths(&Quantity(limit.into())));
        let limit = amount(&container.limits, resource).or(fallback).or(stated(|range| &range.default).next());
        if let Some(limit) = limit {
            let limit = limit.max(request).min(max.unwrap_or(u128::MAX));
            let least_by_ratio = max_ratio.map_or(0, |ratio| (limit * 1000).div_ceil(ratio));
            request = request.max(least_by_ratio).min(limit);
            set_amount(&mut container.limits, resource, limit);
        }
        if own_request.is_some() || request > 0 || limit.is_some() || is_counted("requests.") || is_counted("") {
            set_amount(&mut container.requests, resource, request);
        }
    }
}

fn amount(amounts: &Amounts, resource: &str) -> Option<u128> {
    amounts.as_ref()?.get(resource).map(thousandths)
}

fn thousandths(quantity: &Quantity) -> u128 {
    (quantity::value(quantity) * 1000.0).round() as u128
}

fn set_amount(amounts: &mut Amounts, resource: &str, thousandths: u128) {
    if amount(amounts, resource) != Some(thousandths) {
        let text = if resource == "cpu" { format!("{thousandths}m") } else { thousandths.div_ceil(1000).to_string() };
        amounts.get_or_insert_default().insert(resource.into(), Quantity(text));
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;

    /// The CPU requests and limits of a user's container, a service and the agent, once fitted.
    fn fitted(range: Value, counted: &str) -> Value {
        let limits = NamespaceLimits { ranges: vec![from_value(range).unwrap()], counted: [counted.into()].into() };
        let container = |name, cpu| json!({"name": name, "resources": {"requests": {"cpu": cpu}}});
        let containers = [container("app", "1m"), container("web", "0"), container(names::AGENT_CONTAINER, "5m")];
        let mut pod: PodSpec = from_value(json!({"containers": containers})).unwrap();
        limits.fit(&mut pod, &[from_value(json!({"name": "web", "command": "serve"})).unwrap()]);
        let resources = pod.containers.iter().map(|container| json!(container.resources));
        resources.map(|resources| json!([resources["requests"]["cpu"], resources["limits"]["cpu"]])).collect()
    }

    #[test]
    fn added_containers_get_the_least_that_the_namespace_accepts() {
        let cases = [
            (json!({}), "pods", json!([["1m", null], ["0", null], ["5m", null]])),
            (json!({}), "limits.cpu", json!([["1m", null], ["0", null], ["5m", "100m"]])),
            (json!({"min": {"cpu": "10m"}}), "pods", json!([["1m", null], ["10m", null], ["10m", null]])),
            (json!({"min": {"cpu": "0.2"}}), "limits.cpu", json!([["1m", null], ["200m", null], ["200m", "200m"]])),
            (json!({"max": {"cpu": "50m"}}), "pods", json!([["1m", null], ["0", null], ["5m", "50m"]])),
            (
                json!({"default": {"cpu": "2"}, "maxLimitRequestRatio": {"cpu": "4"}}),
                "pods",
                json!([["1m", null], ["500m", "2000m"], ["25m", "100m"]]),
            ),
        ];
        for (mut range, counted, expected) in cases {
            range["type"] = json!("Container");
            assert_eq!(fitted(range.clone(), counted), expected, "{range} {counted}");
        }
    }
}
