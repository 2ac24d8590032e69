//! What the controller needs to know of a pod.

use std::{collections::BTreeMap, net::IpAddr};

use chrono::TimeDelta;
use k8s_openapi::api::core::v1::{Pod, PodCondition, PodSpec, PodStatus};
use kube::{ResourceExt, core::ObjectMeta};
use porthole::resources::Sandbox;
use serde_json::json;

use super::{
    exit::Exit,
    preparation::{self, Preparation},
    problem::Problem,
    size::Size,
};
use crate::{
    controller::engine::owner::{self, Owner},
    rules::{
        clock::{self, Time},
        crypto, names,
    },
    tunnel::Peer,
};

#[derive(Clone, Debug, Default)]
pub struct PodView {
    pub uid: String,
    pub owner: Option<Owner>,
    pub created_at: Time,
    /// Whether it exists only to have the workspace restored.
    pub restore_only: bool,
    /// The scheduler's message, while no node can take it. An autoscaler may be adding one.
    pub unschedulable: Option<String>,
    /// Whether it is a sandbox's pod that has lost its owner.
    pub orphaned: bool,
    /// Only Porthole's own.
    pub labels: BTreeMap<String, String>,
    pub images_digest: String,
    pub node: Option<String>,
    pub ip: Option<IpAddr>,
    /// Whether it mounts a volume claim: the workspace, or one of the user's own.
    pub has_claims: bool,
    /// When it was scheduled, if it may be waiting for a volume claim.
    pub mounting_since: Option<Time>,
    pub nudges: usize,
    pub terminating: bool,
    /// Why it will never run again, as after an eviction.
    pub ended: Option<String>,
    /// Whether all its containers have been started.
    pub started: bool,
    pub ready: bool,
    pub problem: Option<Problem>,
    /// The last exit of each container that has had one.
    pub exits: Vec<Exit>,
    /// Whether its restartPolicy is Never.
    pub restarts_nothing: bool,
    pub preparation: Preparation,
    /// Once it has cloned.
    pub commits: Option<Vec<String>>,
    /// When its grace period ends.
    pub due_to_go_at: Option<Time>,
    pub size: Size,
    pub shares_processes: bool,
    /// A container with a liveness probe, which would fail while it was paused.
    pub probed_container: Option<String>,
    /// When a node took it.
    pub started_at: Option<Time>,
    /// When it was told to stop, or died.
    pub stopped_at: Option<Time>,
}

impl PodView {
    pub fn of(pod: &Pod) -> Self {
        let metadata = &pod.metadata;
        let empty = PodStatus::default();
        let status = pod.status.as_ref().unwrap_or(&empty);
        let containers = pod.spec.iter().flat_map(|spec| spec.init_containers.iter().flatten().chain(&spec.containers));
        let mut statuses = status.init_container_statuses.iter().chain(&status.container_statuses).flatten();
        let why = || status.message.clone().or(status.reason.clone()).unwrap_or("its containers stopped".into());
        let has_ended = matches!(status.phase.as_deref(), Some("Failed" | "Succeeded"));
        let ends = statuses.clone().filter_map(|container| container.state.as_ref()?.terminated.as_ref());
        let died_at = ends.filter_map(|end| Some(clock::from_jiff(end.finished_at.as_ref()?.0))).max();
        let no_spec = PodSpec::default();
        let spec = pod.spec.as_ref().unwrap_or(&no_spec);
        let exits: Vec<_> = statuses.clone().filter_map(|container| Exit::of(container, spec)).collect();
        let lost_agent = exits.iter().find(|exit| exit.is_final && exit.container == names::AGENT_CONTAINER);
        let scheduler_says = scheduler_message(status);
        let blames_a_claim = scheduler_says.is_some_and(|text| text.to_lowercase().contains("persistentvolumeclaim"));
        let probed = containers.clone().find(|container| container.liveness_probe.is_some());
        Self {
            uid: metadata.uid.clone().unwrap_or_default(),
            created_at: clock::created(metadata),
            restore_only: containers.clone().any(|container| container.name == names::RESTORE_CONTAINER),
            unschedulable: scheduler_says.filter(|_| !blames_a_claim).map(String::from),
            owner: Owner::of(metadata),
            orphaned: is_orphan(pod),
            labels: owner::our_labels(metadata),
            images_digest: crypto::fingerprint(containers.map(|container| json!(container.image)).collect()),
            node: pod.spec.as_ref().and_then(|spec| spec.node_name.clone()),
            ip: status.pod_ip.as_ref().and_then(|ip| ip.parse().ok()),
            has_claims: pod.spec.as_ref().is_some_and(has_claims),
            mounting_since: mounting_since(pod, status),
            nudges: pod.annotations().get(names::NUDGES_ANNOTATION).and_then(|count| count.parse().ok()).unwrap_or(0),
            terminating: metadata.deletion_timestamp.is_some(),
            ended: has_ended.then(why).or(lost_agent.map(Exit::to_string)),
            started: status.phase.as_deref() == Some("Running"),
            ready: condition(status, "Ready").is_some_and(|ready| ready.status == "True"),
            problem: scheduler_says
                .filter(|_| blames_a_claim)
                .map(|message| Problem::of_claim(message, metadata))
                .or_else(|| preparation::problem(status))
                .or_else(|| statuses.find_map(|container| Problem::of_container(container, spec))),
            exits,
            restarts_nothing: spec.restart_policy.as_deref() == Some("Never"),
            preparation: Preparation::of(status),
            commits: preparation::commits(status),
            due_to_go_at: metadata.deletion_timestamp.as_ref().map(|at| clock::from_jiff(at.0)),
            size: Size::of(spec, status),
            shares_processes: spec.share_process_namespace == Some(true),
            probed_container: probed.map(|container| container.name.clone()),
            started_at: status.start_time.as_ref().map(|at| clock::from_jiff(at.0)),
            stopped_at: died_at.filter(|_| has_ended).into_iter().chain(deleted_at(metadata)).min(),
        }
    }

    /// Returns its agent, if it is the sandbox's pod on record and has an address.
    pub fn agent(&self, sandbox: &Sandbox) -> Option<Peer> {
        let record = sandbox.status.as_ref()?.pod.as_ref().filter(|record| record.uid == self.uid)?;
        let address = (self.ip?, names::TUNNEL_PORT).into();
        Some(Peer { address, pod_uid: record.uid.clone(), sandbox_uid: sandbox.uid()?, key_id: record.key_id.clone() })
    }
}

/// Without the admission policies anyone can copy our labels, so those alone do not make a pod ours to delete.
fn is_orphan(pod: &Pod) -> bool {
    let label = |key| pod.labels().get(key).map(String::as_str);
    pod.owner_references().iter().all(|owner| owner.controller != Some(true))
        && label(names::MANAGED_BY_LABEL) == Some(names::MANAGER)
        && label(names::SANDBOX_LABEL) == Some(&names::label_value(&pod.name_any()))
        && pod.spec.iter().flat_map(|spec| &spec.containers).any(|container| container.name == names::AGENT_CONTAINER)
}

/// A pod gets its address after its volumes.
fn mounting_since(pod: &Pod, status: &PodStatus) -> Option<Time> {
    let may_wait = status.pod_ip.is_none() && pod.spec.as_ref().is_some_and(has_claims);
    let scheduled = condition(status, "PodScheduled").filter(|scheduled| may_wait && scheduled.status == "True")?;
    Some(clock::from_jiff(scheduled.last_transition_time.as_ref()?.0))
}

pub fn has_claims(spec: &PodSpec) -> bool {
    let mut volumes = spec.volumes.iter().flatten();
    volumes.any(|volume| volume.persistent_volume_claim.is_some() || volume.ephemeral.is_some())
}

fn condition<'a>(status: &'a PodStatus, type_: &str) -> Option<&'a PodCondition> {
    status.conditions.iter().flatten().find(|condition| condition.type_ == type_)
}

/// The deletion timestamp is the end of the grace period.
fn deleted_at(metadata: &ObjectMeta) -> Option<Time> {
    let grace = TimeDelta::try_seconds(metadata.deletion_grace_period_seconds.unwrap_or(0))?;
    clock::from_jiff(metadata.deletion_timestamp.as_ref()?.0).checked_sub_signed(grace)
}

fn scheduler_message(status: &PodStatus) -> Option<&str> {
    let scheduled = condition(status, "PodScheduled")?;
    // A pod behind a scheduling gate has another reason, and is only waiting.
    (scheduled.reason.as_deref() == Some("Unschedulable")).then(|| scheduled.message.as_deref().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[test]
    fn a_scheduled_pod_with_a_claim_is_mounting_until_it_has_an_address() {
        let pod = json!({
            "metadata": {},
            "spec": {"containers": [], "volumes": [{"name": "a", "persistentVolumeClaim": {"claimName": "a"}}]},
            "status": {
                "podIP": null,
                "conditions": [{"type": "PodScheduled", "status": "True", "lastTransitionTime": at(7)}],
            },
        });
        let since = |pod| PodView::of(&serde_json::from_value(pod).unwrap()).mounting_since;
        assert_eq!(since(pod.clone()), Some(at(7)));
        for (field, value) in [
            ("/spec/volumes", json!([{"name": "a", "emptyDir": {}}])),
            ("/status/podIP", json!("10.0.0.1")),
            ("/status/conditions/0/status", json!("False")),
        ] {
            let mut other = pod.clone();
            *other.pointer_mut(field).unwrap() = value;
            assert_eq!(since(other), None, "{field}");
        }
    }
}
