//! Decides what `expose` does, given what exists. No I/O.

use kube::ResourceExt;
use porthole::resources::{Access, Duration, ExposurePhase, PortExposure, PortExposureSpec, Sandbox, SandboxPhase};

use super::request::ValidRequest;
use crate::{
    ops::{SandboxView, view},
    rules::{
        clock::{self, Time},
        hosts, limits, names,
        reason::{Reason, Refusal},
        settings::Settings,
    },
};

/// What `expose` has to do. `Reuse` and `Replace` name the exposure that the port already has.
#[derive(Debug, PartialEq)]
pub enum Step<'a> {
    Create,
    Reuse(&'a PortExposure),
    Replace(&'a PortExposure, Box<PortExposureSpec>),
}

/// Decides whether to create an exposure, reuse the port's, or edit that in place.
pub fn plan<'a>(
    wanted: &ValidRequest,
    predecessor: Option<&'a PortExposure>,
    sandbox: &Sandbox,
    exposures: &'a [PortExposure],
    settings: &Settings,
    now: Time,
) -> Result<Step<'a>, Refusal> {
    check_reachable(sandbox)?;
    let spec = &wanted.spec;
    let is_link = spec.access == Access::Token;
    // An exposure cannot change to or from Token, and one that has ended stays as the record.
    let is_editable =
        |old: &&PortExposure| view::phase(old, now).is_live() && (old.spec.access == Access::Token) == is_link;
    if let Some(old) = predecessor.filter(is_editable) {
        let new = replacement(old, wanted, settings, now)?;
        return Ok(if new == old.spec { Step::Reuse(old) } else { Step::Replace(old, new.into()) });
    }
    let holder = view::live_on(exposures, spec.port, now).find(|exposure| exposure.spec.access != Access::Token);
    let Some(holder) = holder.filter(|_| !is_link) else {
        check_limit(sandbox, exposures, settings, now)?;
        return Ok(Step::Create);
    };
    match difference(holder, wanted) {
        None => Ok(Step::Reuse(holder)),
        Some(how) => {
            let port = spec.port;
            let name = holder.name_any();
            let advice = "unexpose it, or give the settings to replace it with";
            let message = format!("port {port} is already exposed by {name}, with {how}: {advice}");
            Err(Reason::PortAlreadyExposed.because(message))
        }
    }
}

/// Returns the first free name for a new exposure. Concurrent callers choose the same name, so that only one of them
/// can create it. Each token link has its own.
pub fn name(spec: &PortExposureSpec, is_taken: impl Fn(&str) -> bool) -> String {
    let candidates = (1..).map(|number| match number {
        _ if spec.access == Access::Token => format!("{}-t{}", spec.port, &hosts::new_id()[..7]),
        1 => spec.port.to_string(),
        _ => format!("{}-v{number}", spec.port),
    });
    let mut names = candidates.map(|suffix| names::suffixed(&spec.sandbox_ref.name, &suffix));
    names.find(|name| !is_taken(name)).unwrap_or_default()
}

fn check_reachable(sandbox: &Sandbox) -> Result<(), Refusal> {
    let current = sandbox.status.as_ref().filter(|status| status.observed_generation == sandbox.metadata.generation);
    let SandboxView { name, status, message, .. } = sandbox.into();
    let problem = match current.and_then(|status| status.phase) {
        _ if sandbox.spec.stopped => "stopped: start it first".into(),
        Some(SandboxPhase::Stopped | SandboxPhase::Expired | SandboxPhase::Failed | SandboxPhase::Rejected) => {
            format!("{status}: {}", message.unwrap_or_default())
        }
        _ => return Ok(()),
    };
    Err(Reason::SandboxNotRunning.because(format!("sandbox {name} is {problem}")))
}

/// Avoids creating an exposure that is sure to be rejected. Among concurrent calls, the controller decides.
fn check_limit(sandbox: &Sandbox, exposures: &[PortExposure], settings: &Settings, now: Time) -> Result<(), Refusal> {
    let limit = limits::max_exposures(&sandbox.spec, settings);
    let admitted =
        |exposure: &&PortExposure| view::has_current_status(exposure) && view::phase(exposure, now).is_live();
    if exposures.iter().filter(admitted).count() < limit {
        return Ok(());
    }
    let message = format!("sandbox {} is at its limit of {limit} exposures: unexpose a port", sandbox.name_any());
    Err(Reason::PortLimitExceeded.because(message))
}

/// Says how an exposure differs from what is asked for, in the ways that make it another exposure.
fn difference(holder: &PortExposure, wanted: &ValidRequest) -> Option<String> {
    let other_source = wanted.gives_source_address && wanted.spec.source_address != holder.spec.source_address;
    let other_host = wanted.gives_host_header && wanted.spec.host_header != holder.spec.host_header;
    let wanted = &wanted.spec;
    let held = holder.spec.public_port.filter(|port| *port != 0).or(public_port(holder));
    let same_public_port = match wanted.public_port {
        Some(port) if port != 0 => held == Some(port),
        _ => limits::wants_public_port(wanted) == limits::wants_public_port(&holder.spec),
    };
    if holder.spec.access != wanted.access {
        Some(format!("access {}", holder.spec.access))
    } else if holder.spec.protocol != wanted.protocol {
        Some(format!("protocol {}", holder.spec.protocol))
    } else if holder.spec.app_tls != wanted.app_tls {
        Some(if holder.spec.app_tls { "TLS to the app" } else { "no TLS to the app" }.into())
    } else if other_host {
        Some(format!("host header {}", holder.spec.host_header))
    } else if other_source {
        Some(format!("source address {}", holder.spec.source_address))
    } else if !same_public_port {
        Some(held.map_or("no public port".into(), |port| format!("public port {port}")))
    } else {
        None
    }
}

/// Returns the public port that the controller has assigned.
pub fn public_port(exposure: &PortExposure) -> Option<u16> {
    exposure.status.as_ref()?.public_port
}

/// Returns the holder's spec with the request put in. What only a manifest can say, such as `allowFrom`, stays.
fn replacement(
    holder: &PortExposure,
    wanted: &ValidRequest,
    settings: &Settings,
    now: Time,
) -> Result<PortExposureSpec, Refusal> {
    let mut spec = holder.spec.clone();
    if wanted.gives_source_address {
        spec.source_address = wanted.spec.source_address;
    }
    if wanted.gives_host_header {
        spec.host_header = wanted.spec.host_header;
    }
    let wanted = &wanted.spec;
    spec.protocol = wanted.protocol;
    spec.app_tls = wanted.app_tls;
    spec.access = wanted.access;
    spec.public_port = wanted.public_port;
    spec.description = wanted.description.clone();
    spec.health_check = wanted.health_check.clone();
    if wanted.ttl.is_none() {
        return Ok(spec);
    }
    // A spec's ttl counts from creation, and the caller's from now.
    let age = (now - clock::created(&holder.metadata)).num_seconds().max(0).unsigned_abs();
    let from_now = wanted.ttl.and_then(Duration::finite).map(|ttl| ttl.num_seconds().unsigned_abs());
    spec.ttl = from_now.map(|seconds| Duration::from_secs(age + seconds));
    match limits::longest_ttl(spec.access, settings) {
        Some(longest) if spec.ttl > Some(longest) => Err(Reason::TtlTooLong.because(format!(
            "{} is {} old, and a ttl ends at most {longest} after creation: unexpose the port and expose it again",
            holder.name_any(),
            Duration::from_secs(age),
        ))),
        _ => Ok(spec),
    }
}

/// Says what a caller should know when an existing exposure is not quite what was asked for.
pub fn unapplied(holder: &PortExposure, wanted: &PortExposureSpec) -> Option<String> {
    let held = &holder.spec;
    let mut kept = Vec::new();
    if wanted.ttl.is_some() && wanted.ttl.and_then(Duration::finite) != held.ttl.and_then(Duration::finite) {
        kept.push("ttl");
    }
    if wanted.description.is_some() && wanted.description != held.description {
        kept.push("description");
    }
    if wanted.health_check.is_some() && wanted.health_check != held.health_check {
        kept.push("health check");
    }
    if kept.is_empty() {
        return None;
    }
    Some(format!("the port was already exposed and keeps its {}: replace changes that", kept.join(" and ")))
}

/// Whether the controller has rejected the current spec.
pub fn is_rejected(exposure: &PortExposure) -> bool {
    view::has_current_status(exposure)
        && exposure.status.as_ref().and_then(|status| status.phase) == Some(ExposurePhase::Rejected)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::fixtures::{at, exposure, sandbox, settings, with_status};

    fn decide(spec: Value, replace: bool, existing: &[PortExposure]) -> Result<Step<'_>, Reason> {
        let wanted = ValidRequest {
            spec: exposure("new", spec).spec,
            replace,
            gives_source_address: false,
            gives_host_header: false,
            notice: None,
        };
        let sandbox = sandbox(json!({"maxExposures": 2}));
        plan(&wanted, existing.first().filter(|_| replace), &sandbox, existing, &settings(), at(100))
            .map_err(|refusal| refusal.reason)
    }

    fn active(spec: Value) -> PortExposure {
        with_status(exposure("old", spec), json!({"phase": "Active"}))
    }

    #[test]
    fn the_same_again_is_the_same_exposure() {
        let old =
            [with_status(exposure("old", json!({"protocol": "TCP"})), json!({"phase": "Active", "publicPort": 20001}))];
        for port in [json!(null), json!(0), json!(20001)] {
            assert_eq!(decide(json!({"protocol": "TCP", "publicPort": port}), false, &old), Ok(Step::Reuse(&old[0])));
        }
        let other_port = decide(json!({"protocol": "TCP", "publicPort": 20002}), false, &old);
        assert_eq!(other_port, Err(Reason::PortAlreadyExposed));
    }

    #[test]
    fn other_settings_conflict_but_a_link_never_does() {
        let old = [active(json!({}))];
        for spec in [json!({"access": "Private"}), json!({"protocol": "WS"}), json!({"publicPort": 0})] {
            assert_eq!(decide(spec, false, &old), Err(Reason::PortAlreadyExposed));
        }
        assert_eq!(decide(json!({"access": "Token"}), false, &old), Ok(Step::Create));
    }

    #[test]
    fn what_has_ended_holds_neither_its_port_nor_a_place() {
        let old = [
            active(json!({"revoked": {}})),
            with_status(exposure("a", json!({})), json!({"phase": "Active", "expiresAt": at(100)})),
            with_status(exposure("b", json!({})), json!({"phase": "Rejected"})),
        ];
        assert_eq!(decide(json!({}), false, &old), Ok(Step::Create));
    }

    #[test]
    fn a_full_sandbox_refuses_only_what_is_new() {
        let old = [active(json!({})), active(json!({"port": 3001}))];
        assert_eq!(decide(json!({"port": 3002}), false, &old), Err(Reason::PortLimitExceeded));
        assert_eq!(decide(json!({}), false, &old), Ok(Step::Reuse(&old[0])));
    }

    #[test]
    fn a_replacement_counts_its_ttl_from_now_and_keeps_the_allow_list() {
        let old = [active(json!({"allowFrom": ["203.0.113.0/24"], "description": "vite"}))];
        let new = exposure("", json!({"allowFrom": ["203.0.113.0/24"], "access": "Private", "ttl": 160})).spec;
        assert_eq!(decide(json!({"access": "Private", "ttl": 60}), true, &old), Ok(Step::Replace(&old[0], new.into())));
        assert_eq!(decide(json!({"ttl": "7d"}), true, &old), Err(Reason::TtlTooLong));
    }

    #[test]
    fn a_replacement_keeps_a_ttl_and_a_source_address_that_it_does_not_give() {
        let old = [active(json!({"ttl": "1h", "sourceAddress": "Loopback"}))];
        let described = exposure("", json!({"ttl": "1h", "sourceAddress": "Loopback", "description": "x"})).spec;
        assert_eq!(decide(json!({"description": "x"}), true, &old), Ok(Step::Replace(&old[0], described.into())));
        let endless = exposure("", json!({"sourceAddress": "Loopback"})).spec;
        assert_eq!(decide(json!({"ttl": 0}), true, &old), Ok(Step::Replace(&old[0], endless.into())));
    }

    #[test]
    fn names_are_the_first_that_is_free() {
        let spec = exposure("", json!({})).spec;
        assert_eq!(name(&spec, |_| false), "web-3000");
        assert_eq!(name(&spec, |name| ["web-3000", "web-3000-v2"].contains(&name)), "web-3000-v3");
    }
}
