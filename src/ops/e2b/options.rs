//! What E2B's SDKs send. Any option that is not read here is refused by name, since it may be one that guards something.

use std::collections::BTreeMap;

use chrono::TimeDelta;
use porthole::resources::{AutoExpose, Duration, E2b, OnDeadline, OnExpiry, SelfExpose};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    ops::{Error, Result, input::Object},
    rules::{clock::Time, reason::Reason, settings::Settings},
};

const DEFAULT_TIMEOUT_SECONDS: u64 = 300;
/// It is also the idle timeout, which therefore ends no sandbox before its deadline.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct CreateOptions {
    #[serde(rename = "templateID")]
    pub(super) template_id: Option<String>,
    pub(super) timeout: Option<u64>,
    metadata: Option<BTreeMap<String, String>>,
    env_vars: Option<BTreeMap<String, String>>,
    auto_pause: Option<bool>,
    auto_pause_memory: Option<bool>,
    auto_resume: Option<AutoResume>,
    #[serde(rename = "allow_internet_access")]
    allow_internet_access: Option<bool>,
    network: Option<Network>,
    /// With false, older SDKs do without an access token. They are given one all the same, and send it.
    #[serde(rename = "secure")]
    _secure: Option<bool>,
    #[serde(flatten)]
    others: Object,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct AutoResume {
    enabled: bool,
    #[serde(flatten)]
    others: Object,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Network {
    allow_public_traffic: Option<bool>,
    expose_localhost_ports: Option<bool>,
    #[serde(flatten)]
    others: Object,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct ConnectOptions {
    pub(super) timeout: Option<u64>,
    /// With false, a paused sandbox starts afresh from its workspace.
    pub(super) memory: Option<bool>,
    #[serde(flatten)]
    pub(super) others: Object,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimeoutOptions {
    pub(super) timeout: u64,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PauseOptions {
    /// With false, it is hibernated.
    pub(super) memory: Option<bool>,
    /// A pause that the runner does not confirm always fails.
    #[serde(rename = "requireHealthyGuest")]
    _require_healthy_guest: Option<bool>,
    #[serde(flatten)]
    pub(super) others: Object,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct SnapshotOptions {
    pub(super) name: Option<String>,
    pub(super) memory: Option<bool>,
    #[serde(flatten)]
    pub(super) others: Object,
}

impl CreateOptions {
    /// Returns the fields of the sandbox's spec, but for what it starts from.
    pub(super) fn spec(&self, now: Time, deadline: Time) -> Result<Object> {
        refuse_any("", &self.others)?;
        let mut e2b = E2b::default();
        e2b.started_at = now;
        e2b.deadline = deadline;
        e2b.metadata = self.metadata.clone().unwrap_or_default();
        e2b.on_deadline = match (self.auto_pause, self.auto_pause_memory) {
            (Some(true), Some(false)) => OnDeadline::Hibernate,
            (Some(true), _) => OnDeadline::Pause,
            _ => OnDeadline::Kill,
        };
        if let Some(AutoResume { enabled, others }) = &self.auto_resume {
            refuse_any("autoResume.", others)?;
            e2b.auto_resume = *enabled;
        }

        let mut spec = Object::new();
        let mut set = |field: &str, value: Value| drop(spec.insert(field.into(), value));
        set("e2b", json!(e2b));
        set("runner", true.into());
        set("idleTimeout", json!(LONGEST_TIMEOUT));
        set("onExpiry", json!(OnExpiry::Delete));
        set("commandEnv", json!(self.env_vars.clone().unwrap_or_default()));
        set("autoExpose", json!(AutoExpose::Public));
        if self.allow_internet_access == Some(false) {
            set("internet", false.into());
        }
        if let Some(Network { allow_public_traffic, expose_localhost_ports, others }) = &self.network {
            refuse_any("network.", others)?;
            if *expose_localhost_ports == Some(false) {
                return Err(unsupported(
                    "network.exposeLocalhostPorts",
                    "a port on localhost is exposed like any other",
                ));
            }
            if *allow_public_traffic == Some(false) {
                set("autoExpose", json!(AutoExpose::Private));
                // Or its own code could open a port to all.
                set("selfExpose", json!(SelfExpose::Disabled));
            }
        }
        Ok(spec)
    }
}

/// Returns how long a timeout is, with the default filled in.
pub(super) fn timeout(seconds: Option<u64>, settings: &Settings) -> Result<TimeDelta> {
    let longest = [LONGEST_TIMEOUT, settings.limits.max_ttl].into_iter().filter_map(Duration::finite).min();
    let longest = longest.unwrap_or_default().num_seconds().unsigned_abs();
    match seconds.unwrap_or(DEFAULT_TIMEOUT_SECONDS.min(longest)) {
        seconds if seconds <= longest => Ok(TimeDelta::seconds(seconds.cast_signed())),
        seconds => {
            Err(Error::in_field(Reason::TtlTooLong, "timeout", format!("is {seconds} s: lower it to {longest} s")))
        }
    }
}

/// Refuses the first option that asks for anything.
pub(super) fn refuse_any(prefix: &str, options: &Object) -> Result<()> {
    let is_empty = |value: &Value| [Value::Null, json!([]), json!({})].contains(value);
    let Some((name, _)) = options.iter().find(|(_, value)| !is_empty(value)) else { return Ok(()) };
    let advice = match name.as_str() {
        "cpuCount" | "memoryMB" => "set resources in the SandboxTemplate",
        "allowOut" | "denyOut" => "turn internet access off, or use the chart's networkPolicy",
        "volumeMounts" => "add volumes to the SandboxTemplate",
        _ => "leave it out",
    };
    Err(unsupported(&format!("{prefix}{name}"), advice))
}

pub(super) fn unsupported(option: &str, advice: &str) -> Error {
    Error::in_field(Reason::InvalidRequest, option, format!("Porthole does not support this option: {advice}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        fixtures::{at, settings},
        ops::input,
    };

    fn spec(options: Value) -> Result<Object> {
        input::decode::<CreateOptions>(options.as_object().unwrap().clone())?.spec(at(0), at(300))
    }

    #[test]
    fn an_option_is_honoured_or_refused_by_name() {
        let guarded = json!({"allow_internet_access": false, "network": {"allowPublicTraffic": false, "denyOut": []}});
        let guarded = spec(guarded).unwrap();
        let fields = ["internet", "autoExpose", "selfExpose"].map(|field| guarded[field].clone());
        assert_eq!(fields, [json!(false), json!("Private"), json!("Disabled")]);
        for (options, name) in [
            (json!({"network": {"denyOut": ["8.8.8.8"]}}), "network.denyOut"),
            (json!({"network": {"exposeLocalhostPorts": false}}), "network.exposeLocalhostPorts"),
            (json!({"pausedRetentionSeconds": 60}), "pausedRetentionSeconds"),
            (json!({"allowInternetAccess": false}), "allowInternetAccess"),
            (json!({"allow_internet_access": "no"}), "allow_internet_access"),
        ] {
            assert_eq!(spec(options).unwrap_err().field.as_deref(), Some(name));
        }
    }

    #[test]
    fn a_timeout_is_within_a_day_and_the_releases_limit() {
        let mut settings = settings();
        assert_eq!(timeout(Some(86_400), &settings), Ok(TimeDelta::days(1)));
        assert!(timeout(Some(u64::MAX), &settings).is_err());
        settings.limits.max_ttl = Duration::from_secs(60);
        assert_eq!(timeout(None, &settings), Ok(TimeDelta::seconds(60)));
        assert!(timeout(Some(61), &settings).is_err());
    }
}
