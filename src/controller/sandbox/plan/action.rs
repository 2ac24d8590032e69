//! The one thing to do next, so that the pod matches the planned status.

use chrono::TimeDelta;
use porthole::resources::{OnExpiry, SandboxPhase as Phase};

use super::{draft::Draft, shrink};
use crate::{
    controller::{
        engine::owner,
        sandbox::pod,
        state::{pod::PodView, size::ContainerRequests},
    },
    rules::clock::Time,
};

/// A kubelet that asks for a new pod's claim before it is authorised to waits 10 to 15 s, unless the pod is edited.
/// The first edit may only make it report a refusal that it had kept.
const NUDGES_AFTER: [TimeDelta; 2] = [TimeDelta::seconds(2), TimeDelta::seconds(3)];

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Nothing,
    CreatePod,
    /// Most storage fills a claim from its snapshot only once a pod asks for it.
    CreateRestorePod,
    DeletePod,
    /// Only its kubelet can end a graceful deletion, and the next pod needs its name.
    ForceDeletePod,
    RelabelPod,
    NudgePod,
    ResizePod(ContainerRequests),
    DeleteSandbox,
}

/// The first row that applies gives the action.
pub fn choose(draft: &mut Draft, phase: Phase) -> Action {
    let sandbox = draft.observed.sandbox;
    let is_owned = |pod: &PodView| pod.owner.as_ref().is_some_and(|owner| owner.is(sandbox));
    let has_our_labels = |pod: &PodView| pod.labels == owner::our_labels(&pod::identity(sandbox));
    let wants_pod = draft.wants_pod(phase);
    let may_have_a_pod = phase != Phase::Rejected && draft.observed.suspension.is_none();
    let wants_restore_pod = !wants_pod && may_have_a_pod && draft.awaits_restore();
    // One with a claim may still be writing to it, and its successor would be a second writer.
    let is_stranded = |pod: &PodView| draft.observed.node_unreachable && pod.terminating && !pod.has_claims;

    // The pod on record, and whichever pod has the sandbox's name.
    match (draft.pod(), draft.observed.pod) {
        _ if phase == Phase::Expired && sandbox.spec.on_expiry == OnExpiry::Delete => Action::DeleteSandbox,
        (Some(pod), _) if !is_owned(pod) || !has_our_labels(pod) => Action::RelabelPod,
        (Some(pod), _) if draft.timer.passed(nudge_at(draft, pod)) => Action::NudgePod,
        (Some(_), _) => shrink::next_requests(draft).map_or(Action::Nothing, Action::ResizePod),
        (None, Some(other)) if other.restore_only && wants_restore_pod && other.ended.is_none() => Action::Nothing,
        (None, Some(other)) if is_owned(other) && !other.terminating => Action::DeletePod,
        (None, Some(other)) if is_owned(other) && is_stranded(other) => Action::ForceDeletePod,
        (None, None) if wants_pod => Action::CreatePod,
        (None, None) if wants_restore_pod => Action::CreateRestorePod,
        _ => Action::Nothing,
    }
}

/// The pod's own times are in whole seconds, and its record's are finer.
fn nudge_at(draft: &Draft, pod: &PodView) -> Option<Time> {
    Some(pod.mounting_since?.max(draft.status.pod.as_ref()?.created_at) + *NUDGES_AFTER.get(pod.nudges)?)
}
