//! Sandboxes and exposures as the fronts show them.

use chrono::{DateTime, Utc};
use kube::ResourceExt;
use porthole::resources::{Access, Condition, ExposurePhase, PortExposure, Sandbox};
use schemars::JsonSchema;
use serde::Serialize;
use utoipa::ToSchema;

use crate::rules::{
    clock::{self, Time},
    conditions::{self, PAUSED, READY},
    limits,
    names::{CREATED_BY_ANNOTATION, ORIGIN_LABEL, REVOKED_BY_ANNOTATION, STOP_REASON_ANNOTATION},
};

/// One port of a sandbox, and how it is reached.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema, ToSchema)]
#[schema(as = Exposure)]
pub struct ExposureView {
    /// The name of its PortExposure.
    pub id: String,
    pub sandbox: String,
    /// Where it is reached. For token access, only the reply to `expose` has the whole link.
    pub url: Option<String>,
    pub port: u16,
    /// Its raw TCP port.
    pub public_port: Option<u16>,
    /// http, ws, h2c or tcp.
    pub protocol: String,
    /// Whether the app speaks HTTPS itself.
    pub app_tls: bool,
    /// localhost or public: the host that the app sees.
    pub host_header: String,
    /// public, private or token.
    pub access: String,
    /// pod or loopback: where the app sees its visitors come from.
    pub source_address: String,
    /// pending, active, unhealthy, hibernated, stopped, expired, revoked or rejected.
    pub status: String,
    /// Why it has that status.
    pub message: Option<String>,
    pub description: Option<String>,
    pub created_at: DateTime<Utc>,
    /// The Kubernetes user who made it, or `sandbox:NAME`. Unknown for a manifest.
    pub created_by: Option<String>,
    /// What it was made through: cli, rest, mcp, guest, auto or manifest.
    pub origin: String,
    pub expires_at: Option<DateTime<Utc>>,
    pub revoked_at: Option<DateTime<Utc>>,
    pub revoked_by: Option<String>,
    pub revoked_reason: Option<String>,
}

impl ExposureView {
    /// Shows an exposure as it stands at `now`.
    pub(super) fn new(exposure: &PortExposure, now: Time) -> Self {
        let spec = &exposure.spec;
        let status = exposure.status.clone().unwrap_or_default();
        let phase = phase(exposure, now);
        Self {
            id: exposure.name_any(),
            sandbox: spec.sandbox_ref.name.clone(),
            url: status.url,
            port: spec.port,
            public_port: status.public_port,
            protocol: spec.protocol.as_str().to_lowercase(),
            app_tls: spec.app_tls,
            host_header: spec.host_header.as_str().to_lowercase(),
            access: spec.access.as_str().to_lowercase(),
            source_address: spec.source_address.as_str().to_lowercase(),
            status: format!("{phase:?}").to_lowercase(),
            message: message(&status.conditions).filter(|_| status.phase == Some(phase)),
            description: spec.description.clone(),
            created_at: clock::created(&exposure.metadata),
            created_by: exposure.annotations().get(CREATED_BY_ANNOTATION).cloned(),
            origin: exposure.labels().get(ORIGIN_LABEL).map_or("manifest", String::as_str).into(),
            expires_at: status.expires_at,
            revoked_at: status.revoked_at,
            revoked_by: exposure.annotations().get(REVOKED_BY_ANNOTATION).cloned(),
            revoked_reason: spec.revoked.as_ref().and_then(|revoked| revoked.reason.clone()),
        }
    }
}

/// A pod that sleeps when idle.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema, ToSchema)]
#[schema(as = Sandbox)]
pub struct SandboxView {
    pub name: String,
    pub namespace: String,
    /// The random part of its host names.
    pub id: Option<String>,
    /// starting, running, hibernated, waking, stopped, expired, failed or rejected.
    pub status: String,
    /// Why it has that status.
    pub message: Option<String>,
    /// Since when it is paused. Its status stays running, and its next use resumes it.
    pub paused_at: Option<DateTime<Utc>>,
    /// The reason given when it was stopped.
    pub stop_reason: Option<String>,
    /// Whether commands can be run and files moved in it.
    pub runner: bool,
    pub owner: Option<String>,
    /// When it was created, or taken from a pool.
    pub created_at: DateTime<Utc>,
    pub created_by: Option<String>,
    pub last_activity_at: Option<DateTime<Utc>>,
    pub expires_at: Option<DateTime<Utc>>,
}

impl From<&Sandbox> for SandboxView {
    fn from(sandbox: &Sandbox) -> Self {
        let status = sandbox.status.clone().unwrap_or_default();
        let paused =
            conditions::find(&status.conditions, PAUSED).filter(|_| conditions::holds(&status.conditions, PAUSED));
        Self {
            name: sandbox.name_any(),
            namespace: sandbox.namespace().unwrap_or_default(),
            id: status.id,
            status: status.phase.map_or("starting".into(), |phase| format!("{phase:?}").to_lowercase()),
            message: paused.map(|paused| paused.message.clone()).or(message(&status.conditions)),
            paused_at: paused.and(status.paused_at),
            stop_reason: sandbox.annotations().get(STOP_REASON_ANNOTATION).filter(|_| sandbox.spec.stopped).cloned(),
            runner: limits::has_runner(&sandbox.spec),
            owner: sandbox.spec.owner.clone(),
            created_at: status.taken_at.unwrap_or(clock::created(&sandbox.metadata)),
            created_by: sandbox.annotations().get(CREATED_BY_ANNOTATION).cloned(),
            last_activity_at: status.last_activity_at,
            expires_at: status.expires_at,
        }
    }
}

fn message(conditions: &[Condition]) -> Option<String> {
    conditions::find(conditions, READY).map(|ready| ready.message.clone())
}

/// Whether the controller wrote the status for the current spec.
pub(super) fn has_current_status(exposure: &PortExposure) -> bool {
    exposure.status.as_ref().is_some_and(|status| status.observed_generation == exposure.metadata.generation)
}

/// Returns the phase, allowing for a revocation or an expiry that the controller has yet to record.
pub(super) fn phase(exposure: &PortExposure, now: Time) -> ExposurePhase {
    if exposure.spec.revoked.is_some() {
        return ExposurePhase::Revoked;
    }
    match exposure.status.as_ref().filter(|_| has_current_status(exposure)) {
        Some(status) if status.expires_at.is_some_and(|at| at <= now) => ExposurePhase::Expired,
        Some(status) => status.phase.unwrap_or(ExposurePhase::Pending),
        None => ExposurePhase::Pending,
    }
}

/// Whether the exposure has expired or been revoked.
pub(super) fn has_ended(exposure: &PortExposure, now: Time) -> bool {
    matches!(phase(exposure, now), ExposurePhase::Expired | ExposurePhase::Revoked)
}

/// Returns a port's live exposures: the one that is not a token link first, then the links, newest first.
pub(super) fn live_on(exposures: &[PortExposure], port: u16, now: Time) -> impl Iterator<Item = &PortExposure> {
    let live = exposures.iter().filter(move |exposure| exposure.spec.port == port && phase(exposure, now).is_live());
    let is_link = |exposure: &&PortExposure| exposure.spec.access == Access::Token;
    let holders = live.clone().filter(move |exposure| !is_link(exposure));
    let links = live.filter(is_link).rev();
    holders.chain(links)
}
