//! The `PortExposure` resource.

use chrono::{DateTime, Utc};
use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Condition, Duration,
    choice::choice,
    schema::{at_least, field_rule, rule},
};

/// Which port is exposed, to whom and for how long.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "porthole.dev",
    version = "v1alpha1",
    kind = "PortExposure",
    shortname = "pex",
    category = "porthole",
    namespaced,
    status = "PortExposureStatus",
    derive = "PartialEq",
    selectable = ".spec.sandboxRef.name",
    doc = "A stable URL for one port of a Sandbox.",
    printcolumn = r#"{"name":"Sandbox","type":"string","jsonPath":".spec.sandboxRef.name"}"#,
    printcolumn = r#"{"name":"Port","type":"integer","jsonPath":".spec.port"}"#,
    printcolumn = r#"{"name":"Access","type":"string","jsonPath":".spec.access"}"#,
    printcolumn = r#"{"name":"Phase","type":"string","jsonPath":".status.phase"}"#,
    printcolumn = r#"{"name":"Reason","type":"string","jsonPath":".status.conditions[?(@.status==\"False\")].reason"}"#,
    printcolumn = r#"{"name":"URL","type":"string","jsonPath":".status.url"}"#,
    printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#,
    printcolumn = r#"{"name":"Protocol","type":"string","jsonPath":".spec.protocol","priority":1}"#,
    printcolumn = r#"{"name":"Expires","type":"string","jsonPath":".status.expiresAt","priority":1}"#,
    printcolumn = r#"{"name":"Message","type":"string","jsonPath":".status.conditions[?(@.type==\"Ready\")].message","priority":1}"#
)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = spec_rules()))]
#[non_exhaustive]
pub struct PortExposureSpec {
    /// The Sandbox, in the same namespace. It need not exist yet. Immutable.
    #[schemars(extend("x-kubernetes-validations" = [rule("self == oldSelf", "cannot be changed")]))]
    pub sandbox_ref: SandboxRef,
    /// The port that the app listens on, on loopback or on all addresses. Immutable.
    #[schemars(range(min = 1), extend("x-kubernetes-validations" = [rule("self == oldSelf", "cannot be changed")]))]
    pub port: u16,
    /// HTTP (WebSocket included), WS (the same, with a wss:// URL), H2C (for gRPC) or TCP (a raw port).
    #[serde(default)]
    pub protocol: Protocol,
    /// Who gets in: anyone with the URL (Public), the sandbox's owner and collaborators (Private), or anyone with
    /// a secret link (Token). It cannot change to or from Token.
    #[serde(default)]
    #[schemars(extend("x-kubernetes-validations" = [rule(
        "(self.lowerAscii() == 'token') == (oldSelf.lowerAscii() == 'token')",
        "cannot change to or from Token: make another exposure",
    )]))]
    pub access: Access,
    /// Admit only clients at these addresses or in these CIDR ranges. The default is all.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64), inner(length(max = 49)), extend("x-kubernetes-validations" = [rule(
        "self.all(range, isCIDR(range) || isIP(range))",
        "each entry must be an address or a CIDR range, such as 203.0.113.0/24",
    )]))]
    pub allow_from: Vec<String>,
    /// A raw TCP port on the chart's `tcp.host` that leads to this port. One is chosen when this is 0,
    /// or when it is left out and the protocol is TCP.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub public_port: Option<u16>,
    /// Proxy sends requests through Porthole. Direct sends them from the gateway to the pod, which must not have an
    /// idle timeout, and whose app must listen on the pod's address.
    #[serde(default)]
    pub routing: Routing,
    /// With Localhost the app sees a request to localhost, as dev servers expect. With Public it sees the public host.
    #[serde(default)]
    pub host_header: HostHeader,
    /// With Pod, visitors reach the app from the pod's own address. With Loopback they come from 127.0.0.1 or ::1,
    /// and get whatever the app grants to local clients, such as a database session with no password.
    #[serde(default)]
    pub source_address: SourceAddress,
    /// Whether the app serves HTTPS itself. Any certificate will do, since visitors see only the gateway's.
    #[serde(default)]
    pub app_tls: bool,
    /// Expire this long after creation; raise it to extend. The default is never, and 1h for Token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ttl: Option<Duration>,
    /// Expire after this long without use. The default is never.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub idle_timeout: Option<Duration>,
    /// How the app's health is checked. Health is reported, and never blocks traffic.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub health_check: Option<HealthCheck>,
    /// What runs on the port, for people.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 200))]
    pub description: Option<String>,
    /// Ends the exposure for good, and keeps it as a record. It cannot be undone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub revoked: Option<Revocation>,
}

fn spec_rules() -> Value {
    let public = "self.access.lowerAscii() == 'public'";
    let tcp = "self.protocol.lowerAscii() == 'tcp'";
    let proxied = "self.routing.lowerAscii() == 'proxy'";
    let never = "(type(self.idleTimeout) == int ? self.idleTimeout == 0 : !self.idleTimeout.matches('[1-9]'))";
    json!([
        field_rule(".access", &format!("{public} || {proxied}"), "must be Public with routing Direct"),
        field_rule(
            ".access",
            &format!("{public} || !(has(self.publicPort) || {tcp})"),
            "must be Public for a raw TCP port (publicPort or protocol TCP)"
        ),
        field_rule(".routing", &format!("{proxied} || !({tcp})"), "must be Proxy with protocol TCP"),
        field_rule(
            ".allowFrom",
            &format!("{proxied} || !has(self.allowFrom) || size(self.allowFrom) == 0"),
            "cannot be enforced with routing Direct"
        ),
        field_rule(
            ".idleTimeout",
            &format!("{proxied} || !has(self.idleTimeout) || {never}"),
            "cannot be measured with routing Direct"
        ),
        field_rule(
            ".revoked",
            "!has(oldSelf.revoked) || (has(self.revoked) && self.revoked == oldSelf.revoked)",
            "cannot be undone or changed"
        ),
    ])
}

/// A Sandbox in the same namespace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SandboxRef {
    /// The Sandbox's name.
    #[schemars(length(max = 253), extend("x-kubernetes-validations" = [rule(
        "self.matches('^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$')",
        "must be a Sandbox's name: lower-case letters, digits, dashes and dots",
    )]))]
    pub name: String,
}

/// How an app's health is checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = [at_least("interval", "1s"), at_least("timeout", "100ms")]))]
#[non_exhaustive]
pub struct HealthCheck {
    /// A path that must answer a GET with 2xx or 3xx. With none, the check is a TCP connect.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 1024), extend("x-kubernetes-validations" = [rule(
        "self.matches('^/[!-~]*$')",
        "must start with / and be percent-encoded",
    )]))]
    pub path: Option<String>,
    /// The time between checks, at least 1s.
    pub interval: Duration,
    /// How long one check may take, at least 100ms.
    pub timeout: Duration,
    /// How many failures in a row make it Unhealthy.
    #[schemars(range(min = 1))]
    pub failure_threshold: u16,
}

impl Default for HealthCheck {
    fn default() -> Self {
        Self { path: None, interval: Duration::from_secs(10), timeout: Duration::from_secs(5), failure_threshold: 3 }
    }
}

/// The record of a revocation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Revocation {
    /// Why it was revoked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 500))]
    pub reason: Option<String>,
}

choice! {
    /// What an exposed port speaks.
    Protocol { Http = "HTTP", Ws = "WS", H2c = "H2C", Tcp = "TCP" }
}

choice! {
    /// Who gets in.
    Access { Public = "Public", Private = "Private", Token = "Token" }
}

choice! {
    /// How requests get from the gateway to the pod.
    Routing { Proxy = "Proxy", Direct = "Direct" }
}

choice! {
    /// Which host the app sees.
    HostHeader { Localhost = "Localhost", Public = "Public" }
}

choice! {
    /// Which address the app sees its visitors come from.
    #[non_exhaustive]
    SourceAddress { Pod = "Pod", Loopback = "Loopback" }
}

/// What Porthole has observed and decided.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PortExposureStatus {
    /// The generation of the spec that this status reflects.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Pending, Active, Unhealthy, Hibernated, Stopped, Expired, Revoked or Rejected.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<ExposurePhase>,
    /// Where the port is reached. For Token, the link in the Secret is needed as well.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// The id of the sandbox that it belongs to. A later sandbox of the same name has another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sandbox_id: Option<String>,
    /// The random part of its host name: the sandbox's id, or for Token one of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub host_id: Option<String>,
    /// The raw TCP port that it holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub public_port: Option<u16>,
    /// The last recorded use. Kept only with an idle timeout.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_activity_at: Option<DateTime<Utc>>,
    /// When its ttl ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<DateTime<Utc>>,
    /// Whether the warning that comes five minutes before expiry has been given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expiry_announced: Option<bool>,
    /// When it was revoked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub revoked_at: Option<DateTime<Utc>>,
    /// When it expired or was revoked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ended_at: Option<DateTime<Utc>>,
    /// For Token: a Secret with the keys `token` and `url`. Deleting or editing that Secret issues a new token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token_secret_name: Option<String>,
    /// For Token: the token's SHA-256, by which the proxy checks it without reading Secrets.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token_hash: Option<String>,
    /// Ready: a request sent now is served. Healthy: the app passes its check.
    /// RouteAccepted: the gateway's verdict on its HTTPRoute.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

/// Where an exposure is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum ExposurePhase {
    Pending,
    Active,
    Unhealthy,
    Hibernated,
    Stopped,
    Expired,
    Revoked,
    Rejected,
}

impl ExposurePhase {
    /// Whether an exposure in this phase keeps others off its port, and counts toward `maxExposures`.
    pub fn is_live(self) -> bool {
        !matches!(self, Self::Expired | Self::Revoked | Self::Rejected)
    }
}
