//! What a sandbox's status should be, and what to do about its pod. No I/O.
//!
//! [`plan`] passes one `draft` of the status through the rules below, in order.

mod action;
mod deadline;
mod draft;
mod observed;
mod pause;
mod phase;
mod pod_record;
mod pool;
mod problem;
mod records;
mod shrink;
#[cfg(test)]
mod tests;
mod wake;

pub use action::Action;
pub use observed::Observed;
pub use pause::order as pause_order;
use porthole::resources::{SandboxPhase as Phase, SandboxStatus};
pub use wake::is_wanted_awake;

use self::draft::Draft;
use crate::{
    controller::{
        engine::{Timer, events::Notice},
        sandbox::recipe::Recipe,
        state::expiry,
    },
    rules::{
        clock,
        conditions::{self, READY, Verdict},
        e2b, limits,
        reason::Refusal,
    },
};

#[derive(Debug)]
pub struct Plan {
    pub status: SandboxStatus,
    pub action: Action,
    pub notices: Vec<Notice>,
}

pub fn plan(observed: &Observed, timer: &mut Timer) -> Plan {
    let mut draft = Draft::new(observed, timer);
    pool::follow_label(&mut draft);
    let rejection = check_spec(&mut draft).or(observed.recipe.err().cloned());
    records::update(observed, draft.pod(), &mut draft.status);
    records::announce_exits(&mut draft);
    wake::wake_or_hibernate_on_request(&mut draft);
    pause::follow_report(&mut draft);
    pod_record::review(&mut draft, observed.recipe.ok().filter(|_| rejection.is_none()));
    let (phase, ready) = phase::decide(&mut draft, rejection);
    records::add_ended_run(observed, &mut draft.status);
    set_phase(&mut draft, phase, ready);
    pause::decide(&mut draft, phase);
    let action = action::choose(&mut draft, phase);
    Plan { status: draft.status, action, notices: draft.notices }
}

/// Checks a new or edited spec against the release's limits, and sets the expiry that it asks for.
fn check_spec(draft: &mut Draft) -> Option<Refusal> {
    let Observed { sandbox, settings, recipe, .. } = *draft.observed;
    let mut rejection = None;
    // A limit that is lowered later does not reject what is already running.
    if draft.edited || draft.last_phase == Some(Phase::Rejected) {
        let check_mounts = || recipe.map_or(Ok(()), Recipe::check_mounts);
        rejection = limits::check_sandbox(&sandbox.spec, settings).and_then(|()| check_mounts()).err();
        // Only then, since a sandbox restored from a backup has a new creation time and must keep its deadline.
        if rejection.is_none() {
            let ttl = sandbox.spec.ttl.and_then(|ttl| ttl.finite());
            let since = draft.status.taken_at.unwrap_or(clock::created(&sandbox.metadata));
            let killed_at = sandbox.spec.e2b.as_ref().and_then(e2b::killed_at);
            draft.status.expires_at = ttl.map(|ttl| since + ttl).into_iter().chain(killed_at).min();
        }
    }
    // The usual E2B timeout is no longer than the warning.
    let announced = draft.status.expires_at.filter(|_| sandbox.spec.e2b.is_none());
    draft.notices.extend(expiry::announce(announced, &mut draft.status.expiry_announced, draft.timer));
    rejection
}

/// Writes the outcome into the status, with an Event if it is news.
fn set_phase(draft: &mut Draft, phase: Phase, ready: Verdict) {
    let generation = draft.observed.sandbox.metadata.generation;
    let wants_pod = draft.wants_pod(phase);
    if !wants_pod {
        draft.notices.retain(|notice| notice.reason != draft::POD_REPLACED);
    }
    if conditions::find(&draft.status.conditions, READY).is_none_or(|old| old.reason != ready.reason) {
        draft.notices.push(Notice::of(&ready, matches!(phase, Phase::Failed | Phase::Rejected)));
    }
    conditions::set(&mut draft.status.conditions, READY, ready, generation, draft.timer.now);
    draft.status.observed_generation = generation;
    draft.status.phase = Some(phase);
    draft.status.replicas = Some(wants_pod.into());
}
