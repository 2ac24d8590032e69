//! A release's settings, as the chart writes them into the ConfigMap `porthole-settings`.

use std::{fmt, ops::RangeInclusive};

use k8s_openapi::api::{
    core::v1::ResourceRequirements,
    networking::v1::{NetworkPolicyEgressRule, NetworkPolicyIngressRule, NetworkPolicyPeer},
};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use porthole::resources::Duration;
use serde::Deserialize;

/// Unknown keys are ignored, so that an older CLI reads a newer release's settings.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub namespace: String,
    pub release: String,
    pub domain: String,
    #[serde(default)]
    pub region: String,
    pub url_port: u16,
    pub gateway: Gateway,
    pub proxy_service: String,
    pub api_service: String,
    pub agent: Agent,
    /// `None` in a release from before the runner, which a newer CLI may meet.
    pub runner: Option<Runner>,
    pub routes: Routes,
    pub defaults: Defaults,
    pub limits: Limits,
    pub proxy: Proxy,
    pub tcp: Tcp,
    #[serde(default)]
    pub auth: Auth,
    pub network_policy: NetworkPolicy,
    #[serde(default)]
    pub snapshots: Snapshots,
    #[serde(default)]
    pub metering: Metering,
    #[serde(default)]
    pub e2b: E2b,
    #[serde(default)]
    pub log: Log,
}

/// The Gateway, and optionally the listener, that routes attach to.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Gateway {
    pub name: String,
    pub namespace: String,
    #[serde(default)]
    pub section_name: String,
}

/// The agent's container, which is added to every sandbox's pod.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Agent {
    pub image: String,
    pub image_pull_policy: Option<String>,
    pub resources: Option<ResourceRequirements>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Runner {
    pub delivery: Delivery,
}

/// How the runner's program gets into the user's container.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub enum Delivery {
    #[default]
    Auto,
    ImageVolume,
    InitContainer,
}

/// The HTTPRoutes that the controller makes.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Routes {
    /// Whether each exposure gets one, beside the wildcard route.
    pub per_exposure: bool,
    /// Whether the gateway accepts `timeouts` in a rule.
    #[serde(default = "on")]
    pub timeouts: bool,
    /// Whether the gateway can speak h2c to a backend.
    #[serde(default = "on")]
    pub h2c: bool,
}

/// For a switch that is on by default, and that the first release's settings lack.
fn on() -> bool {
    true
}

/// The values that apply where a spec gives none.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Defaults {
    pub idle_timeout: Duration,
    pub busy_above: Option<Quantity>,
}

/// The most that any sandbox or exposure may ask for, and how long ended exposures are kept.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Limits {
    pub max_exposures: u16,
    pub max_ttl: Duration,
    pub max_token_ttl: Duration,
    pub retention: Duration,
    #[serde(default)]
    pub reserved_ports: Vec<u16>,
}

/// How the proxy holds, limits, counts and logs requests.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Proxy {
    pub wake_timeout: Duration,
    pub trusted_hops: usize,
    pub miss_limit: u32,
    pub max_held_per_sandbox: usize,
    pub max_held: usize,
    #[serde(default)]
    pub ignore_paths: Vec<String>,
    #[serde(default)]
    pub ignore_user_agents: Vec<String>,
    #[serde(default = "on")]
    pub ignore_robots: bool,
    #[serde(default = "on")]
    pub noindex: bool,
    #[serde(default)]
    pub access_log: bool,
}

/// The host and the ports for raw TCP exposures.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Tcp {
    /// Empty while raw ports are off.
    #[serde(default)]
    pub host: String,
    pub port_range: PortRange,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Auth {
    pub oidc: Oidc,
}

/// The OpenID Connect provider that people sign in with.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Oidc {
    /// Empty while sign-in is off.
    pub issuer: String,
    pub client_id: String,
    /// A Secret in the release's namespace with `client-secret`, `ca.crt` or both. Empty if neither is needed.
    pub secret_name: String,
    pub scopes: Vec<String>,
    /// Whether an address counts when the provider does not say whether it is verified.
    pub trust_emails: bool,
}

/// What the NetworkPolicies around sandboxes allow.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct NetworkPolicy {
    pub enabled: bool,
    pub gateway_peers: Vec<NetworkPolicyPeer>,
    pub dns_peers: Vec<NetworkPolicyPeer>,
    pub internet: bool,
    pub blocked_cidrs: Vec<ipnet::IpNet>,
    pub extra_egress: Vec<NetworkPolicyEgressRule>,
    pub extra_ingress: Vec<NetworkPolicyIngressRule>,
}

/// The VolumeSnapshotClass to use, and how many snapshots a sandbox may take of itself.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Snapshots {
    /// Empty for the cluster's default.
    pub class_name: String,
    pub max_per_guest: usize,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Metering {
    pub webhook: Webhook,
}

/// The endpoint that usage is reported to.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Webhook {
    /// Empty while it is off.
    pub url: String,
    /// A Secret in the release's namespace with `token`, `ca.crt` or both. Empty if neither is needed.
    pub secret_name: String,
}

impl Metering {
    /// Whether usage is sent to a webhook.
    pub fn reports(&self) -> bool {
        !self.webhook.url.is_empty()
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct E2b {
    /// Whether the api and the proxy answer E2B's SDKs.
    pub enabled: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Log {
    pub format: LogFormat,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    #[default]
    Text,
    Json,
}

/// `20000-20999`, both ends included.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct PortRange {
    first: u16,
    last: u16,
}

impl PortRange {
    pub fn ports(self) -> RangeInclusive<u16> {
        self.first..=self.last
    }
}

impl TryFrom<String> for PortRange {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if let Some((first, last)) = text.split_once('-')
            && let Ok(first) = first.parse()
            && let Ok(last) = last.parse()
            && 0 < first
            && first <= last
        {
            return Ok(Self { first, last });
        }
        Err(format!("{text:?} is not a range of ports such as 20000-20999"))
    }
}

impl fmt::Display for PortRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.first, self.last)
    }
}

impl Settings {
    /// Parses `settings.json`. The error names the key at fault.
    pub fn parse(json: &str) -> anyhow::Result<Self> {
        Ok(serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json))?)
    }
}
