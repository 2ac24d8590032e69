//! What `replace` keeps of the exposure that it takes over from. It widens nothing that the call does not name. No I/O.

use porthole::resources::{Access, Duration, HostHeader, PortExposure, PortExposureSpec, SourceAddress};

use super::{ExposeRequest, request::ValidRequest};
use crate::{
    ops::{ExposureView, view},
    rules::{clock::Time, limits, settings::Settings},
};

/// Finds the exposure that a request replaces, among a sandbox's exposures from oldest to newest.
pub fn predecessor<'a>(request: &ExposeRequest, exposures: &'a [PortExposure], now: Time) -> Option<&'a PortExposure> {
    if request.replace != Some(true) {
        return None;
    }
    let live = view::live_on(exposures, request.port, now).next();
    if request.access.is_some() {
        // Token links stay beside whatever else the port gets.
        return live.filter(|exposure| exposure.spec.access != Access::Token);
    }
    // A port whose Private exposure has just expired must not come back Public.
    live.or_else(|| exposures.iter().rfind(|exposure| exposure.spec.port == request.port))
}

/// Returns the spec of a new exposure that follows `old`, where that cannot be edited in place.
pub fn successor(old: &PortExposure, wanted: &ValidRequest, settings: &Settings, now: Time) -> PortExposureSpec {
    let mut spec = wanted.spec.clone();
    spec.allow_from.clone_from(&old.spec.allow_from);
    spec.idle_timeout = old.spec.idle_timeout;
    if !wanted.gives_host_header {
        spec.host_header = old.spec.host_header;
    }
    if !wanted.gives_source_address {
        spec.source_address = old.spec.source_address;
    }
    if spec.ttl.is_none() {
        let expires_at = old.status.as_ref().and_then(|status| status.expires_at);
        let seconds_left = expires_at.and_then(|at| u64::try_from((at - now).num_seconds()).ok());
        let left = seconds_left.map(|seconds| Duration::from_secs(seconds.max(1)));
        let ttl = left.or(old.spec.ttl).filter(|ttl| *ttl != Duration::NEVER);
        spec.ttl = ttl.map(|ttl| limits::longest_ttl(spec.access, settings).map_or(ttl, |longest| ttl.min(longest)));
    }
    spec
}

/// Tells the caller what stayed as it was, since the request left it out.
pub fn notice(request: &ExposeRequest, old: &PortExposure, new: &ExposureView) -> Option<String> {
    let mut kept = Vec::new();
    if request.access.is_none() {
        kept.push(format!("access {}", new.access));
    }
    let had_a_ttl = old.spec.ttl.and_then(Duration::finite).is_some() || old.spec.access == Access::Token;
    if request.ttl_seconds.is_none() {
        match new.expires_at {
            Some(at) if had_a_ttl => kept.push(format!("its ttl, which ends at {}", at.format("%FT%TZ"))),
            Some(_) => {}
            None => kept.push("no ttl".into()),
        }
    }
    if request.host_header.is_none() && old.spec.host_header == HostHeader::Public {
        kept.push("host header public".into());
    }
    if request.source_address.is_none() && old.spec.source_address == SourceAddress::Loopback {
        kept.push("source address loopback".into());
    }
    (!kept.is_empty()).then(|| format!("kept what the call did not give: {}", kept.join("; ")))
}

#[cfg(test)]
mod tests {
    use kube::ResourceExt;
    use serde_json::{Value, from_value, json};

    use super::*;
    use crate::fixtures::{at, exposure, settings, with_status};

    fn expiring(name: &str, spec: Value, second: i64) -> PortExposure {
        with_status(exposure(name, spec), json!({"phase": "Active", "expiresAt": at(second)}))
    }

    #[test]
    fn a_call_that_names_no_access_follows_whatever_the_port_last_had() {
        let all = [
            expiring("ended", json!({"access": "Private"}), 10),
            expiring("link", json!({"access": "Token"}), 900),
            expiring("holder", json!({}), 900),
        ];
        let found = |known: usize, access: Value| {
            let request = from_value(json!({"port": 3000, "replace": true, "access": access})).unwrap();
            predecessor(&request, &all[..known], at(100)).map(ResourceExt::name_any).unwrap_or_default()
        };
        assert_eq!([1, 2, 3].map(|known| found(known, Value::Null)), ["ended", "link", "holder"]);
        assert_eq!([1, 2, 3].map(|known| found(known, json!("token"))), ["", "", "holder"]);
    }

    #[test]
    fn a_link_in_place_of_an_exposure_keeps_its_allow_list_and_ends_when_it_would_have() {
        let old = expiring("old", json!({"allowFrom": ["203.0.113.7"], "ttl": 160}), 160);
        let spec = exposure("", json!({"access": "Token"})).spec;
        let wanted =
            ValidRequest { spec, replace: true, gives_source_address: false, gives_host_header: false, notice: None };
        let expected = exposure("", json!({"access": "Token", "allowFrom": ["203.0.113.7"], "ttl": 60})).spec;
        assert_eq!(successor(&old, &wanted, &settings(), at(100)), expected);
    }
}
