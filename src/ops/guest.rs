//! What code inside a sandbox may do. It is hostile, so these rules run in the api and never in the agent.

use std::{collections::BTreeMap, net::SocketAddr};

use chrono::{DateTime, Utc};
use kube::{
    ResourceExt,
    api::{Patch, PatchParams},
};
use porthole::resources::{Access, ExposurePhase, PortExposure, Sandbox, SelfExpose};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Error, ExposureView, Ops, Origin, Result, view, write};
use crate::rules::{
    clock::{self, Time},
    lease::Lease,
    names::{GUEST_PORT, TUNNEL_PORT},
    reason::Reason,
};

/// The generation that the guest last wrote. Any edit from outside raises the real one, and so takes it over.
const GUEST_GENERATION: &str = "porthole.dev/guest-generation";
/// A guest could otherwise fill etcd with exposures that last a second and are kept for a day.
const EXPIRED_RECORDS: usize = 20;

/// A TCP port that something in the sandbox listens on.
#[derive(Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ListeningPort {
    pub port: u16,
    /// The address that it is bound to. Any can be exposed, 127.0.0.1 and ::1 included.
    pub address: String,
    pub exposed: bool,
    /// Where it is reached. A token link is not shown again.
    pub url: Option<String>,
}

/// The effect of a keepalive.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Awake {
    /// When the sandbox pauses or hibernates if nothing more happens. Null if it does neither.
    pub awake_until: Option<DateTime<Utc>>,
}

/// Returns the access that a guest's exposure gets: what it asks for if that is allowed, and by default the most open
/// that is.
pub(super) fn granted_access(sandbox: &Sandbox, asked: Option<Access>) -> Result<Access> {
    let allowed: &[_] = match sandbox.spec.self_expose {
        SelfExpose::Public => &[Access::Public, Access::Token, Access::Private],
        SelfExpose::Token => &[Access::Token, Access::Private],
        SelfExpose::Private => &[Access::Private],
        SelfExpose::Disabled => &[],
    };
    match (allowed.first(), asked) {
        (None, _) => Err(forbidden("this sandbox's selfExpose is Disabled: ask its owner to expose the port")),
        (Some(most), Some(asked)) if !allowed.contains(&asked) => {
            Err(forbidden(format!("this sandbox's selfExpose is {most}: ask for that, not {asked}")).at("access"))
        }
        (Some(most), asked) => Ok(asked.unwrap_or(*most)),
    }
}

/// Whether the guest made the exposure, and nobody has edited it from outside since.
fn is_own(exposure: &PortExposure) -> bool {
    let written = exposure.annotations().get(GUEST_GENERATION).and_then(|generation| generation.parse().ok());
    written.is_some() && written == exposure.metadata.generation
}

/// Whether a guest's `replace` may take over from this exposure.
pub(super) fn may_follow(exposure: &PortExposure, now: Time) -> bool {
    is_own(exposure) || view::has_ended(exposure, now)
}

/// Refuses a port that was exposed or revoked from outside, since a second exposure would bypass the first one's
/// access.
pub(super) fn check_port_is_free(sandbox: &Sandbox, exposures: &[PortExposure], port: u16, now: Time) -> Result<()> {
    let revoked = || forbidden(format!("port {port} was revoked, so only the sandbox's owner can expose it again"));
    if sandbox.status.as_ref().is_some_and(|status| status.revoked_ports.contains(&port)) {
        return Err(revoked().at("port"));
    }
    for exposure in exposures.iter().filter(|exposure| exposure.spec.port == port) {
        match view::phase(exposure, now) {
            ExposurePhase::Revoked => return Err(revoked().at("port")),
            ExposurePhase::Expired => {}
            _ if is_own(exposure) => {}
            _ => return Err(not_own(exposure)),
        }
    }
    Ok(())
}

/// Keeps the guest's own exposures. It fails if there are only others'.
pub(super) fn own_among(exposures: Vec<PortExposure>) -> Result<Vec<PortExposure>> {
    let (own, others): (Vec<_>, Vec<_>) = exposures.into_iter().partition(is_own);
    match others.first() {
        Some(other) if own.is_empty() => Err(not_own(other)),
        _ => Ok(own),
    }
}

fn not_own(exposure: &PortExposure) -> Error {
    let port = exposure.spec.port;
    let access = exposure.spec.access;
    forbidden(format!("port {port} was exposed ({access}) from outside the sandbox: ask its owner to change that"))
        .at("port")
}

fn forbidden(message: impl Into<String>) -> Error {
    Reason::Forbidden.because(message).into()
}

impl Ops {
    /// Marks an exposure that a guest is about to create or edit as the guest's own.
    pub(super) fn mark_if_guest(&self, exposure: &mut PortExposure) {
        if self.caller.origin == Origin::Guest {
            let next = exposure.metadata.generation.unwrap_or(0) + 1;
            exposure.annotations_mut().insert(GUEST_GENERATION.into(), next.to_string());
        }
    }

    /// Hides from a guest who the cluster's users are, and why they revoked an exposure.
    pub(super) fn redacted(&self, view: ExposureView) -> ExposureView {
        if self.caller.origin != Origin::Guest {
            return view;
        }
        let created_by = view.created_by.filter(|name| *name == self.caller.name);
        let message = view.message.filter(|_| view.status != "revoked");
        ExposureView { created_by, message, revoked_by: None, revoked_reason: None, ..view }
    }

    /// Deletes the guest's expired exposures, except for the newest few.
    pub(super) async fn prune_expired(&self, exposures: &[PortExposure], now: Time) -> Result<()> {
        let expired = exposures
            .iter()
            .filter(|exposure| is_own(exposure) && view::phase(exposure, now) == ExposurePhase::Expired);
        for old in expired.rev().skip(EXPIRED_RECORDS) {
            write::unless_conflict(
                self.api::<PortExposure>().delete(&old.name_any(), &write::if_unchanged(old)).await,
            )?;
        }
        Ok(())
    }

    /// Says which of the sockets that the agent saw are exposed.
    pub async fn ports(&self, sandbox: &str, listening: &[SocketAddr]) -> Result<Vec<ListeningPort>> {
        self.check_permission::<PortExposure>(&["list"], None).await?;
        let exposures = self.fetch_exposures(sandbox).await?;
        Ok(listening_ports(listening, &exposures, clock::now()))
    }

    /// Postpones hibernation. It counts as activity, as a request to one of its URLs does.
    pub async fn keep_awake(&self, sandbox: &str) -> Result<Awake> {
        self.check_permission::<Sandbox>(&["patch"], Some(sandbox)).await?;
        let lease = write::retry_on_conflict(|| self.try_renew(sandbox)).await?;
        Ok(Awake { awake_until: lease.pause_at().or(lease.idle_at()) })
    }

    async fn try_renew(&self, name: &str) -> Result<Option<Lease>> {
        let sandbox = self.fetch_sandbox(name).await?;
        // A terminating pod must not wake its sandbox again.
        let is_awake = sandbox.status.as_ref().is_some_and(|status| status.hibernated_at.is_none());
        let Some(lease) = Lease::of_sandbox(&sandbox, &self.settings).filter(|_| is_awake) else {
            return Err(Reason::SandboxNotRunning.because(format!("sandbox {name} is already hibernating")).into());
        };
        let now = clock::now();
        // However often it is called, this costs about ten writes per idle period.
        if now - lease.last_activity < (lease.renew_at() - lease.last_activity) / 5 {
            return Ok(Some(lease));
        }
        let patch =
            json!({"metadata": {"resourceVersion": sandbox.resource_version()}, "status": {"lastActivityAt": now}});
        let patched = self.api::<Sandbox>().patch_status(name, &PatchParams::default(), &Patch::Merge(patch)).await;
        Ok(write::unless_conflict(patched)?.map(|_| Lease { last_activity: now, ..lease }))
    }
}

fn listening_ports(listening: &[SocketAddr], exposures: &[PortExposure], now: Time) -> Vec<ListeningPort> {
    // The map sorts the sockets and drops duplicates.
    let mut ports = BTreeMap::new();
    for socket in listening {
        let port = socket.port();
        if [GUEST_PORT, TUNNEL_PORT].contains(&port) {
            continue;
        }
        let address = socket.ip().to_canonical();
        let exposure = view::live_on(exposures, port, now).next();
        let without_token = exposure.filter(|exposure| exposure.spec.access != Access::Token);
        let url = without_token.and_then(|exposure| exposure.status.as_ref()?.url.clone());
        let listed = ListeningPort { port, address: address.to_string(), exposed: exposure.is_some(), url };
        ports.insert((port, address), listed);
    }
    ports.into_values().collect()
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::fixtures::{at, exposure, sandbox, with_status};

    fn own(spec: Value) -> PortExposure {
        let mut exposure = exposure("own", spec);
        exposure.annotations_mut().insert(GUEST_GENERATION.into(), "1".into());
        exposure
    }

    #[test]
    fn self_expose_is_a_ceiling_and_the_default() {
        let grant = |ceiling, asked| granted_access(&sandbox(json!({"selfExpose": ceiling})), asked).ok();
        assert_eq!(grant("Public", None), Some(Access::Public));
        assert_eq!(grant("Token", None), Some(Access::Token));
        assert_eq!(grant("Token", Some(Access::Private)), Some(Access::Private));
        assert_eq!(grant("Token", Some(Access::Public)), None);
        assert_eq!(grant("Private", Some(Access::Token)), None);
        assert_eq!(grant("Disabled", None), None);
    }

    #[test]
    fn a_port_that_others_have_decided_on_is_not_the_guests() {
        let is_free = |existing| check_port_is_free(&sandbox(json!({})), &[existing], 3000, at(0)).is_ok();
        assert!(is_free(own(json!({}))));
        assert!(is_free(exposure("other-port", json!({"port": 3001}))));
        assert!(is_free(with_status(exposure("ended", json!({})), json!({"phase": "Expired"}))));
        assert!(!is_free(exposure("link", json!({"access": "Token"}))));
        assert!(!is_free(with_status(exposure("waiting", json!({})), json!({"phase": "Rejected"}))));
        assert!(!is_free(own(json!({"revoked": {}}))));
    }

    #[test]
    fn an_edit_from_outside_takes_an_exposure_over() {
        let mut edited = own(json!({"access": "Private"}));
        edited.metadata.generation = Some(2);
        assert!(own_among(vec![edited.clone()]).is_err());
        assert_eq!(own_among(vec![edited, own(json!({}))]), Ok(vec![own(json!({}))]));
    }

    #[test]
    fn ports_are_sorted_and_the_agents_own_are_left_out() {
        let sockets =
            ["[::1]:5173", "127.0.0.1:7777", "0.0.0.0:3000", "0.0.0.0:3000"].map(|text| text.parse().unwrap());
        let exposures = [with_status(exposure("a", json!({})), json!({"phase": "Active", "url": "https://a"}))];
        let expected = json!([
            {"port": 3000, "address": "0.0.0.0", "exposed": true, "url": "https://a"},
            {"port": 5173, "address": "::1", "exposed": false, "url": null},
        ]);
        assert_eq!(json!(listening_ports(&sockets, &exposures, at(0))), expected);
    }
}
