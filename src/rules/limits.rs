//! The rules that depend on the chart's values, and so cannot be CEL rules.

use chrono::TimeDelta;
use porthole::resources::{
    Access, AutoExpose, Duration, PortExposureSpec, Protocol, Routing, SandboxSpec, SourceAddress,
};

use super::{
    e2b::ENTRANCE_PORT,
    names::{GUEST_PORT, TUNNEL_PORT},
    reason::{Reason, Refusal},
};
use crate::rules::settings::Settings;

const DEFAULT_TOKEN_TTL: Duration = Duration::from_secs(3600);
/// The runner looks for work once a second.
const SHORTEST_PAUSE_AFTER: TimeDelta = TimeDelta::seconds(1);
/// For names and values together. They travel with every command.
const MAX_COMMAND_ENV_SIZE: usize = 64 << 10;
/// The same. Every watch of sandboxes carries them.
const MAX_METADATA_SIZE: usize = 32 << 10;

/// Whether a sandbox's pod gets a runner.
pub fn has_runner(spec: &SandboxSpec) -> bool {
    spec.runner || pause_after(spec).is_some()
}

/// Whether a sandbox is kept from all that the chart lets the others reach.
pub fn is_offline(spec: &SandboxSpec) -> bool {
    spec.internet == Some(false)
}

/// Returns the access that a sandbox's ports get by listening, if any.
pub fn auto_access(spec: &SandboxSpec) -> Option<Access> {
    match spec.auto_expose {
        AutoExpose::Public => Some(Access::Public),
        AutoExpose::Token => Some(Access::Token),
        AutoExpose::Private => Some(Access::Private),
        _ => None,
    }
}

/// Returns how long a sandbox idles before it pauses. `None` means that it does so only on request.
pub fn pause_after(spec: &SandboxSpec) -> Option<TimeDelta> {
    spec.pause_after?.finite()
}

/// Returns a sandbox's idle timeout, with the default filled in. `None` means that it never hibernates.
pub fn idle_timeout(spec: &SandboxSpec, settings: &Settings) -> Option<TimeDelta> {
    spec.idle_timeout.unwrap_or(settings.defaults.idle_timeout).finite()
}

/// Returns how many live exposures a sandbox may have: the lower of its own limit and the release's.
pub fn max_exposures(spec: &SandboxSpec, settings: &Settings) -> usize {
    spec.max_exposures.unwrap_or(u16::MAX).min(settings.limits.max_exposures).into()
}

/// Returns the longest ttl that an exposure with this access may have, if there is a limit.
pub fn longest_ttl(access: Access, settings: &Settings) -> Option<Duration> {
    let limits: &[Duration] = match access {
        Access::Token => &[settings.limits.max_token_ttl, settings.limits.max_ttl],
        Access::Public | Access::Private => &[settings.limits.max_ttl],
    };
    limits.iter().copied().filter(|limit| *limit != Duration::NEVER).min()
}

/// Returns an exposure's ttl, with the default filled in.
pub fn exposure_ttl(spec: &PortExposureSpec, settings: &Settings) -> Duration {
    spec.ttl.unwrap_or_else(|| match spec.access {
        Access::Token => {
            longest_ttl(spec.access, settings).map_or(DEFAULT_TOKEN_TTL, |longest| longest.min(DEFAULT_TOKEN_TTL))
        }
        Access::Public | Access::Private => Duration::NEVER,
    })
}

/// Whether an exposure needs a raw TCP port.
pub fn wants_public_port(spec: &PortExposureSpec) -> bool {
    spec.public_port.is_some() || spec.protocol == Protocol::Tcp
}

/// Checks a sandbox against the release's limits, and that its pod template can be decoded.
pub fn check_sandbox(spec: &SandboxSpec, settings: &Settings) -> Result<(), Refusal> {
    let limits = &settings.limits;
    if let Some(ttl) = spec.ttl.filter(|ttl| limits.max_ttl != Duration::NEVER && *ttl > limits.max_ttl) {
        return Err(Reason::TtlTooLong.because(format!("ttl is {ttl}: lower it to {} or less", limits.max_ttl)));
    }
    if let Some(wanted) = spec.max_exposures.filter(|wanted| *wanted > limits.max_exposures) {
        let message = format!("maxExposures is {wanted}: lower it to {} or less", limits.max_exposures);
        return Err(Reason::PortLimitExceeded.because(message));
    }
    if let Some(Err(error)) = spec.pod_template.as_ref().map(|template| template.decode()) {
        return Err(Reason::InvalidPodTemplate.because(format!("podTemplate.{error}")));
    }
    if is_offline(spec) && !settings.network_policy.enabled {
        let message = "internet is false, and nothing would enforce that: set the chart's networkPolicy.enabled";
        return Err(Reason::InvalidRequest.because(message));
    }
    let size: usize = spec.e2b.iter().flat_map(|e2b| &e2b.metadata).map(|(key, value)| key.len() + value.len()).sum();
    if size > MAX_METADATA_SIZE {
        let message = format!("metadata has {size} bytes: keep it within {} KiB", MAX_METADATA_SIZE >> 10);
        return Err(Reason::InvalidRequest.because(message));
    }
    check_pause_after(spec, settings)?;
    check_command_env(spec)
}

fn check_pause_after(spec: &SandboxSpec, settings: &Settings) -> Result<(), Refusal> {
    let Some(delay) = spec.pause_after.filter(|delay| *delay != Duration::NEVER) else { return Ok(()) };
    let timeout = spec.idle_timeout.unwrap_or(settings.defaults.idle_timeout);
    let advice = if delay.finite() < Some(SHORTEST_PAUSE_AFTER) {
        "raise it to 1s or more".into()
    } else if timeout != Duration::NEVER && delay >= timeout {
        format!("make it less than the idleTimeout, which is {timeout}")
    } else {
        return Ok(());
    };
    Err(Reason::InvalidRequest.because(format!("pauseAfter is {delay}: {advice}")))
}

fn check_command_env(spec: &SandboxSpec) -> Result<(), Refusal> {
    let invalid = |problem: String| Err(Reason::InvalidRequest.because(format!("commandEnv {problem}")));
    let size: usize = spec.command_env.iter().map(|(name, value)| name.len() + value.len()).sum();
    if size > MAX_COMMAND_ENV_SIZE {
        return invalid(format!("has {size} bytes: keep it within {} KiB, or use a file", MAX_COMMAND_ENV_SIZE >> 10));
    }
    for (name, value) in &spec.command_env {
        if name.is_empty() || name.contains(['=', '\0']) || value.contains('\0') {
            return invalid(format!("{name:?}: a name cannot be empty or have = in it, and neither part can hold NUL"));
        }
    }
    Ok(())
}

/// Checks an exposure by itself. Conflicts with others are the controller's to settle.
pub fn check_exposure(spec: &PortExposureSpec, settings: &Settings) -> Result<(), Refusal> {
    let port = spec.port;
    if [GUEST_PORT, TUNNEL_PORT].contains(&port) {
        return Err(Reason::ReservedPort.because(format!("port {port} is Porthole's agent's: use another port")));
    }
    if settings.limits.reserved_ports.contains(&port) {
        return Err(Reason::ReservedPort.because(format!("port {port} is reserved on this cluster: use another port")));
    }
    if spec.routing == Routing::Direct && spec.source_address == SourceAddress::Loopback {
        let message = "Direct traffic comes from the gateway: use routing Proxy with sourceAddress Loopback";
        return Err(Reason::InvalidRouting.because(message));
    }
    if spec.app_tls && spec.routing == Routing::Direct {
        return Err(
            Reason::InvalidRouting.because("only the proxy speaks TLS to an app: use routing Proxy with appTls")
        );
    }
    if spec.app_tls && spec.protocol == Protocol::Tcp {
        let message = "a raw TCP port passes the app's own TLS through: remove appTls, or use protocol HTTP";
        return Err(Reason::InvalidProtocol.because(message));
    }
    let ttl = exposure_ttl(spec, settings);
    if let Some(longest) = longest_ttl(spec.access, settings) {
        if ttl > longest {
            return Err(Reason::TtlTooLong.because(format!("ttl is {ttl}: lower it to {longest} or less")));
        }
        if ttl == Duration::NEVER && spec.access == Access::Token {
            return Err(Reason::TtlTooLong.because(format!("a token link must expire: set ttl to {longest} or less")));
        }
    }
    if wants_public_port(spec) {
        if settings.tcp.host.is_empty() {
            let message =
                "raw TCP ports are off on this cluster: use HTTP with no public port, or set the chart's tcp.host";
            return Err(Reason::InvalidProtocol.because(message));
        }
        let range = settings.tcp.port_range;
        if let Some(wanted) = spec.public_port.filter(|wanted| *wanted != 0 && !range.ports().contains(wanted)) {
            return Err(
                Reason::InvalidPort.because(format!("public port {wanted} is outside {range}: pick one inside"))
            );
        }
    }
    Ok(())
}

/// Checks an exposure against its sandbox.
pub fn check_pairing(spec: &PortExposureSpec, sandbox: &SandboxSpec, settings: &Settings) -> Result<(), Refusal> {
    if spec.routing == Routing::Direct && idle_timeout(sandbox, settings).is_some() {
        let message =
            "Direct traffic cannot keep a sandbox awake: set the sandbox's idleTimeout to 0, or use routing Proxy";
        return Err(Reason::InvalidRouting.because(message));
    }
    if sandbox.e2b.is_some() && spec.port == ENTRANCE_PORT {
        return Err(Reason::ReservedPort.because(format!("port {ENTRANCE_PORT} is for E2B's SDKs: use another port")));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::fixtures::{exposure, sandbox, settings};

    #[test]
    fn a_sandbox_is_not_called_offline_where_nothing_enforces_that() {
        let (offline, mut settings) = (sandbox(json!({"internet": false})).spec, settings());
        assert_eq!(check_sandbox(&offline, &settings), Ok(()));
        settings.network_policy.enabled = false;
        assert!(check_sandbox(&offline, &settings).unwrap_err().message.starts_with("internet is false"));
    }

    #[test]
    fn each_limit_has_its_reason() {
        let cases = [
            (json!({"port": 80}), None),
            (json!({"port": 22}), Some(Reason::ReservedPort)),
            (json!({"port": 7777}), Some(Reason::ReservedPort)),
            (json!({"ttl": "7d"}), None),
            (json!({"ttl": "7d1s"}), Some(Reason::TtlTooLong)),
            (json!({"access": "token", "ttl": "25h"}), Some(Reason::TtlTooLong)),
            (json!({"access": "Token", "ttl": 0}), Some(Reason::TtlTooLong)),
            (json!({"publicPort": 19999}), Some(Reason::InvalidPort)),
            (json!({"publicPort": 0}), None),
            (json!({"routing": "Direct", "sourceAddress": "Loopback"}), Some(Reason::InvalidRouting)),
            (json!({"routing": "Direct", "appTls": true}), Some(Reason::InvalidRouting)),
            (json!({"protocol": "TCP", "appTls": true}), Some(Reason::InvalidProtocol)),
            (json!({"protocol": "H2C", "appTls": true}), None),
        ];
        for (spec, reason) in cases {
            let refusal = check_exposure(&exposure("a", spec.clone()).spec, &settings()).err();
            assert_eq!(refusal.map(|refusal| refusal.reason), reason, "{spec}");
        }
    }

    #[test]
    fn a_tokens_default_ttl_fits_under_a_low_limit() {
        let mut settings = settings();
        settings.limits.max_token_ttl = Duration::from_secs(600);
        let spec = exposure("a", json!({"access": "Token"})).spec;
        assert_eq!(exposure_ttl(&spec, &settings), Duration::from_secs(600));
    }
}
