//! Where a pause begins and ends.
//!
//! `status.pausedAt` is written first, and the agent is then told. The agent resumes by itself at any use, and the
//! status follows its report. So `Paused` is true only on the agent's word, and nothing here stands in a request's way.

use kube::ResourceExt;
use porthole::resources::{OnDeadline, SandboxPhase as Phase, SandboxStatus};

use super::{Observed, deadline, draft::Draft, shrink};
use crate::{
    controller::{engine::events::Notice, state::pod::PodView},
    rules::{
        conditions::{self, PARTLY_PAUSED, PAUSED, Verdict},
        limits, names,
        reason::Reason,
        usage,
    },
    tunnel::pause::{Order, State, Verb},
};

const PAUSE_FAILED: &str = "PauseFailed";
/// For what the guest may have written.
const TEXT_LIMIT: usize = 200;

/// Returns what the pod's agent should be told, given the stored status.
pub fn order(status: &SandboxStatus) -> Option<Order> {
    let id = status.paused_at?;
    let idle_since = status.pod.as_ref()?.idle_since;
    let verb = if status.last_activity_at > idle_since {
        Verb::Resume
    } else if conditions::holds(&status.conditions, PAUSED) {
        Verb::Watch
    } else if idle_since == Some(id) {
        Verb::Pause
    } else {
        Verb::PauseIfIdle
    };
    Some(Order { id, verb })
}

/// Ends a pause that the agent says is over.
pub fn follow_report(draft: &mut Draft) {
    match &draft.observed.pause_report {
        None | Some(State::Paused { .. }) => {}
        Some(State::Running) => end(draft, None),
        Some(State::Failed { why }) => {
            end(draft, Some(Verdict::new(false, PAUSE_FAILED, format!("it could not be paused: {}", plain(why)))));
        }
        Some(State::Stranded) => draft.replace_pod("its runner died during a pause, and none came to resume it".into()),
    }
}

/// Begins a pause that is due, sets the condition, and meters the pod as it now is.
pub fn decide(draft: &mut Draft, phase: Phase) {
    let is_asked =
        take_request(draft, phase) || (draft.status.paused_at.is_none() && deadline::strikes(draft, OnDeadline::Pause));
    let Some(pod) = draft.pod() else {
        draft.status.paused_at = None;
        return set_condition(draft, None);
    };
    let has_timer = limits::pause_after(&draft.observed.sandbox.spec).is_some();
    let obstacle = obstacle(draft, pod);
    if phase == Phase::Running && obstacle.is_none() && (is_asked || is_due(draft)) {
        begin(draft, is_asked);
    } else if draft.status.paused_at.is_some() {
        if obstacle.is_some() && order(&draft.status).is_some_and(|order| order.verb != Verb::Resume) {
            draft.record_activity();
        }
        if let Some(State::Paused { left_running, .. }) = &draft.observed.pause_report {
            let verdict = while_paused(draft, pod, left_running);
            set_condition(draft, Some(verdict));
        }
    } else {
        let stored = conditions::find(&draft.status.conditions, PAUSED).map(Verdict::from);
        let is_on_show = |obstacle: &Verdict| stored.as_ref().is_some_and(|stored| stored.reason == obstacle.reason);
        let obstacle = obstacle.filter(|obstacle| is_asked || has_timer || is_on_show(obstacle));
        let failure = stored.filter(|stored| stored.reason == PAUSE_FAILED);
        let verdict = obstacle.or(failure).or_else(|| shrink::growth_obstacle(draft, pod));
        set_condition(draft, verdict);
    }

    let is_whole = draft.is_wholly_paused();
    if let Some(record) = draft.status.pod.as_mut().filter(|record| is_whole || record.meter.is_some()) {
        usage::change_rate(record, is_whole, pod.size.allocated, draft.timer.now);
    }
}

/// Whether the `pause` annotation is new. It waits for a pod that is starting.
fn take_request(draft: &mut Draft, phase: Phase) -> bool {
    let asked = draft.observed.sandbox.annotations().get(names::PAUSE_ANNOTATION);
    let handled = draft.status.handled.as_ref().and_then(|handled| handled.pause.as_ref());
    if asked.is_none() || asked == handled || matches!(phase, Phase::Starting | Phase::Waking) {
        return false;
    }
    draft.status.handled.get_or_insert_default().pause = asked.cloned();
    true
}

fn is_due(draft: &mut Draft) -> bool {
    let Observed { sandbox, settled_at, .. } = *draft.observed;
    let resumed_at = draft.status.pod.as_ref().and_then(|record| record.resumed_at);
    let delay = limits::pause_after(&sandbox.spec).or_else(|| deadline::pause_again_after(draft));
    let due_at = draft.status.last_activity_at.max(resumed_at).zip(delay);
    draft.status.paused_at.is_none() && draft.timer.passed(due_at.map(|(since, delay)| (since + delay).max(settled_at)))
}

fn obstacle(draft: &Draft, pod: &PodView) -> Option<Verdict> {
    let (reason, why) = if draft.status.pod.as_ref()?.runner_container.is_none() {
        (Reason::NoRunner.as_str(), "it has no runner: set spec.runner to true, which replaces its pod".into())
    } else if let Some(container) = &pod.probed_container {
        ("LivenessProbe", format!("container {container} would fail its livenessProbe and be restarted: remove that"))
    } else if draft.observed.has_direct_traffic == Some(true) {
        ("DirectRouting", "Direct traffic could not resume it: use routing Proxy".into())
    } else {
        return None;
    };
    Some(Verdict::new(false, reason, format!("it cannot be paused, since {why}")))
}

/// One that was asked for begins anew even during another, which the agent may have ended a moment ago.
fn begin(draft: &mut Draft, is_asked: bool) {
    let mut id = draft.timer.now;
    if is_asked {
        // So that earlier activity, which a proxy has yet to write, does not resume it.
        draft.record_activity();
        id = draft.status.last_activity_at.unwrap_or(id);
    }
    draft.status.paused_at = Some(id);
    if let Some(record) = &mut draft.status.pod {
        record.idle_since = draft.status.last_activity_at;
    }
    set_condition(draft, None);
}

fn end(draft: &mut Draft, verdict: Option<Verdict>) {
    if conditions::holds(&draft.status.conditions, PAUSED) {
        draft.notices.push(Notice::normal("Resumed", "its processes are running again"));
    }
    draft.status.paused_at = None;
    if let Some(record) = &mut draft.status.pod {
        record.idle_since = None;
        record.resumed_at = Some(draft.timer.now);
    }
    set_condition(draft, verdict);
}

fn while_paused(draft: &Draft, pod: &PodView, left_running: &[String]) -> Verdict {
    let partly = |what: String| Verdict::new(true, PARTLY_PAUSED, format!("{what}, so the pod keeps its requests"));
    if !pod.shares_processes {
        return partly("process 1 and any other container run on, since shareProcessNamespace is not set".into());
    }
    if !left_running.is_empty() {
        return partly(format!("another user's processes run on ({})", plain(&left_running.join(", "))));
    }
    let paused = || Verdict::new(true, PAUSED, "its processes are stopped: its next use resumes them");
    shrink::obstacle(draft, pod).unwrap_or_else(paused)
}

fn set_condition(draft: &mut Draft, verdict: Option<Verdict>) {
    let conditions = &mut draft.status.conditions;
    let Some(verdict) = verdict else { return conditions.retain(|condition| condition.type_ != PAUSED) };
    if conditions::find(conditions, PAUSED).is_none_or(|old| old.reason != verdict.reason) {
        draft.notices.push(Notice::of(&verdict, verdict.reason != PAUSED));
    }
    conditions::set(conditions, PAUSED, verdict, draft.observed.sandbox.metadata.generation, draft.timer.now);
}

fn plain(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(TEXT_LIMIT).collect()
}
