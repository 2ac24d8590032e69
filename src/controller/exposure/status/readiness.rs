//! The phase and conditions of a live exposure. No I/O.

use porthole::resources::{
    Access, ConditionStatus::Unknown, ExposurePhase as Phase, PortExposure, PortExposureStatus, Routing, SandboxPhase,
};

use super::{health, observed::Observed};
use crate::{
    controller::{engine::Timer, exposure::findings},
    rules::{
        conditions::{
            self, AWAITING_APP, HEALTHY, NODE_UNREACHABLE, NOT_CHECKED, READY, ROUTE_ACCEPTED, SUSPENDED, Verdict,
        },
        reason::Reason,
    },
    tunnel::health::Outcome,
};

/// Sets `Healthy` and `RouteAccepted`, and gives the phase with the verdict for `Ready`.
pub fn assess(
    observed: &Observed,
    exposure: &PortExposure,
    route: Option<Verdict>,
    status: &mut PortExposureStatus,
    timer: &mut Timer,
) -> (Phase, Verdict) {
    let known = |type_| conditions::find(&status.conditions, type_).map(Verdict::from);
    let healthy = healthy(observed, exposure, known(HEALTHY), timer);
    let route =
        route.or(known(ROUTE_ACCEPTED)).unwrap_or_else(|| findings::default_route_verdict(exposure, observed.settings));
    let verdict = ready(observed, exposure, status, &healthy, &route);
    conditions::set(&mut status.conditions, HEALTHY, healthy, exposure.metadata.generation, timer.now);
    conditions::set(&mut status.conditions, ROUTE_ACCEPTED, route, exposure.metadata.generation, timer.now);
    verdict
}

fn healthy(observed: &Observed, exposure: &PortExposure, known: Option<Verdict>, timer: &mut Timer) -> Verdict {
    let Some(ready_at) = observed.sandbox.and_then(|sandbox| sandbox.status.as_ref()?.pod.as_ref()?.ready_at) else {
        return Verdict::new(Unknown, AWAITING_APP, "the app is asleep or starting");
    };
    let known = known.unwrap_or_else(|| Verdict::new(Unknown, NOT_CHECKED, "the first check is under way"));
    let Some(reading) = observed.reports.get(&health::check(exposure).id) else { return known };
    let boot_ends = ready_at + observed.settings.proxy.wake_timeout.finite().unwrap_or_default();
    match reading.outcome {
        Outcome::Passing => Verdict::new(true, "Passing", "the app passes its check"),
        // A check starts counting afresh when the controller restarts.
        Outcome::Doubtful if known.holds() => known,
        // The app is booting, whether the exposure was made before its pod or after.
        _ if known.reason == AWAITING_APP && !timer.passed(boot_ends) => known,
        _ if known.reason == NOT_CHECKED && !timer.passed(boot_ends) => {
            Verdict::new(Unknown, AWAITING_APP, format!("the app may still be starting: {}", reading.message))
        }
        _ => Verdict::new(false, reading.reason, &reading.message),
    }
}

/// The first row that applies gives the phase.
fn ready(
    observed: &Observed,
    exposure: &PortExposure,
    status: &PortExposureStatus,
    healthy: &Verdict,
    route: &Verdict,
) -> (Phase, Verdict) {
    let pending = |reason, message: &str| (Phase::Pending, Verdict::new(false, reason, message));
    let hibernated = || (Phase::Hibernated, Verdict::new(true, "Hibernated", "the next request wakes the sandbox"));
    let spec = &exposure.spec;

    let Some(sandbox) = observed.sandbox else {
        let message = format!("there is no Sandbox named {} yet", spec.sandbox_ref.name);
        return pending(Reason::SandboxNotFound.as_str(), &message);
    };
    let state = sandbox.status.as_ref();
    let sandbox_phase = state.and_then(|status| status.phase);
    let why = state.and_then(|status| conditions::find(&status.conditions, READY));
    if spec.access == Access::Token && status.host_id.is_some() && status.token_hash.is_none() {
        return pending("IssuingToken", "its token is being made");
    }
    let has_been_ready = state.and_then(|status| status.pod.as_ref()?.ready_at).is_some();
    let has_lost_its_node = why.is_some_and(|why| why.reason == NODE_UNREACHABLE);
    match sandbox_phase {
        Some(SandboxPhase::Stopped) => {
            let suspension = why.filter(|why| why.reason == SUSPENDED).map(Verdict::from);
            return (Phase::Stopped, suspension.unwrap_or(Verdict::new(false, "Stopped", "its sandbox is stopped")));
        }
        Some(SandboxPhase::Hibernated | SandboxPhase::Waking) => return hibernated(),
        _ if has_been_ready && !has_lost_its_node => {}
        _ => {
            let why = why.map_or("the pod is starting", |ready| &ready.message);
            return pending("SandboxNotReady", &format!("its sandbox is not ready: {why}"));
        }
    }
    if healthy.holds() && spec.routing == Routing::Direct && !route.holds() {
        return pending("RouteNotReady", &route.message);
    }
    if healthy.holds() {
        return (Phase::Active, Verdict::new(true, "Active", "the app is reachable"));
    }
    // Nothing is checked during a pause, and a request resumes it.
    if healthy.status == Unknown && state.is_some_and(|status| status.paused_at.is_some()) {
        return (Phase::Active, Verdict::new(true, "Active", "the next request resumes the sandbox"));
    }
    match status.phase {
        Some(Phase::Hibernated) if healthy.reason == AWAITING_APP => hibernated(),
        Some(Phase::Active | Phase::Unhealthy) if healthy.status != Unknown => {
            (Phase::Unhealthy, Verdict::new(false, "HealthCheckFailed", &healthy.message))
        }
        _ => pending("AppNotReady", &healthy.message),
    }
}
