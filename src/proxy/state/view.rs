//! The fields that the proxy keeps of a sandbox, its pod and its exposures.

use std::{
    net::IpAddr,
    sync::{Arc, OnceLock},
};

use chrono::TimeDelta;
use http::HeaderValue;
use ipnet::IpNet;
use k8s_openapi::api::core::v1::Pod;
use kube::ResourceExt;
use porthole::resources::{
    Access, ExposurePhase, HostHeader, Ignore, PodRecord, PortExposure, Protocol, Sandbox, SandboxPhase, SourceAddress,
};

use crate::{
    auth::session::{AllowedEmails, OpenLink},
    proxy::protocol::rewrite::Rewrite,
    rules::{
        clock::{self, Time},
        conditions::{self, AWAITING_APP, HEALTHY, NOT_CHECKED, PAUSED},
        crypto,
        e2b::{self, ENTRANCE_PORT},
        hosts::Host,
        lease::Lease,
        limits,
        names::TUNNEL_PORT,
        settings::Settings,
    },
    tunnel::{Channel, Peer, runner},
};

/// From the start of a pod's containers.
const PROBE_WAIT: TimeDelta = TimeDelta::minutes(2);

/// A sandbox with its pod and its exposures, at one moment. Each comes from its own watch, so any may be missing.
#[derive(Clone, Default)]
pub struct View {
    pub sandbox: Option<Arc<SandboxView>>,
    pub pod: Option<Arc<PodView>>,
    pub exposures: Vec<Arc<ExposureView>>,
    /// The agent of the pod that the sandbox's status names, once it has an address. Set by [`Self::refresh_peer`].
    pub peer: Option<Arc<Peer>>,
}

/// What the proxy needs of a `Sandbox`.
pub struct SandboxView {
    pub uid: String,
    pub resource_version: String,
    /// `None` until the controller has given it one, and once it is being deleted.
    pub id: Option<String>,
    pub stopped: bool,
    /// Its pod cannot start, or is not even tried.
    pub failed: bool,
    pub expires_at: Option<Time>,
    pub hibernated_at: Option<Time>,
    pub paused_at: Option<Time>,
    /// Whether the agent has said that this pause began.
    pub pause_has_begun: bool,
    pub lease: Option<Lease>,
    pub pod: Option<PodRecord>,
    pub ignore: Ignore,
    /// Whether a port gets a URL under the sandbox's id by listening.
    pub exposes_itself: bool,
    /// From when it refuses requests, until an E2B SDK connects again.
    pub closed_from: Option<Time>,
    pub entrance: Option<Box<Entrance>>,
    allowed_emails: AllowedEmails,
}

/// The way to the runner of a sandbox that was made through E2B's API.
pub struct Entrance {
    /// It stands in for one in the later stages. It is never among the view's exposures, so only
    /// `admit::entrance` admits to it.
    pub exposure: Arc<ExposureView>,
    /// The sandbox's `commandEnv`, as the runner reads it.
    pub variables: Option<HeaderValue>,
}

/// What the proxy needs of a sandbox's pod.
pub struct PodView {
    uid: String,
    /// None once it is terminating.
    ip: Option<IpAddr>,
    /// If it has a readiness or startup probe and is not ready: until when requests wait for that.
    probe_wait_ends: Option<Time>,
}

/// What the proxy needs of a `PortExposure`.
pub struct ExposureView {
    pub name: String,
    pub uid: String,
    pub resource_version: String,
    pub sandbox: String,
    pub sandbox_id: Option<String>,
    pub port: u16,
    pub is_entrance: bool,
    pub host: Option<Host>,
    pub public_port: Option<u16>,
    pub state: ExposureState,
    pub expires_at: Option<Time>,
    pub lease: Option<Lease>,
    pub access: Access,
    token_hash: Option<String>,
    pub h2c: bool,
    pub app_tls: bool,
    pub as_localhost: bool,
    pub source_address: SourceAddress,
    /// Its app has not been seen on the current pod yet.
    pub awaiting_app: bool,
    /// The links from `porthole open`, each with the key of its annotation.
    pub open_links: Vec<(String, OpenLink)>,
    /// Made at its first request.
    pub rewrite: OnceLock<Box<Rewrite>>,
    ended_at: Option<Time>,
    /// `None` admits every address.
    allow_from: Option<Vec<IpNet>>,
}

/// An exposure's phase, as far as routing and access depend on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ExposureState {
    /// It has not been given its host or port, and no request is routed to it.
    Unassigned,
    Live,
    Expired,
    Revoked,
}

impl View {
    /// Works out `peer` again, after a change to the sandbox or its pod.
    pub fn refresh_peer(&mut self) {
        self.peer = self.find_peer().map(Arc::new);
    }

    fn find_peer(&self) -> Option<Peer> {
        let sandbox = self.sandbox.as_ref()?;
        let record = sandbox.pod.as_ref()?;
        let pod = self.pod.as_ref().filter(|pod| pod.uid == record.uid)?;
        Some(Peer {
            address: (pod.ip?, TUNNEL_PORT).into(),
            pod_uid: record.uid.clone(),
            sandbox_uid: sandbox.uid.clone(),
            key_id: record.key_id.clone(),
        })
    }

    /// Returns the agent that requests may go to. A new pod that declares a probe has to pass it first. One that
    /// does not gets requests in the end, since its other ports may be the way to mend it.
    pub fn serving_peer(&self) -> Option<&Arc<Peer>> {
        let sandbox = self.sandbox.as_ref()?;
        let is_starting = !sandbox.failed && sandbox.pod.as_ref()?.ready_at.is_none();
        let awaits_probe = is_starting && self.pod.as_ref()?.probe_wait_ends.is_some_and(|end| clock::now() < end);
        if awaits_probe { None } else { self.peer.as_ref() }
    }

    /// Returns the agent that has been told to pause, and the id of that pause.
    pub fn pause(&self) -> Option<(&Arc<Peer>, Time)> {
        self.peer.as_ref().zip(self.sandbox.as_ref()?.paused_at)
    }

    /// Returns the assigned exposures of this sandbox, without those of an earlier sandbox that had its name.
    pub fn own_exposures(&self) -> impl Iterator<Item = &Arc<ExposureView>> {
        let id = self.sandbox.as_ref().and_then(|sandbox| sandbox.id.as_ref());
        self.exposures.iter().filter(move |exposure| {
            id.is_some() && exposure.sandbox_id.as_ref() == id && exposure.state != ExposureState::Unassigned
        })
    }

    pub fn entrance(&self) -> Option<&Entrance> {
        self.sandbox.as_ref()?.entrance.as_deref()
    }

    /// Returns the live exposure of a host, or else the last to end. A port's exposures all share one host.
    pub fn exposure_by_host(&self, host: Host) -> Option<&Arc<ExposureView>> {
        self.own_exposures()
            .filter(|exposure| exposure.host == Some(host))
            .max_by_key(|exposure| (exposure.state == ExposureState::Live, exposure.ended_at.unwrap_or(Time::MAX_UTC)))
    }

    /// Returns the exposure that has this public TCP port.
    pub fn exposure_by_port(&self, public_port: u16) -> Option<&Arc<ExposureView>> {
        self.own_exposures().find(|exposure| exposure.public_port == Some(public_port))
    }
}

impl SandboxView {
    pub fn of(sandbox: &Sandbox, settings: &Settings) -> Self {
        let spec = &sandbox.spec;
        let status = sandbox.status.clone().unwrap_or_default();
        let id = status.id.filter(|_| sandbox.metadata.deletion_timestamp.is_none());
        let entrance_id = id.as_deref().filter(|_| settings.e2b.enabled && spec.e2b.is_some());
        Self {
            uid: sandbox.uid().unwrap_or_default(),
            resource_version: sandbox.resource_version().unwrap_or_default(),
            entrance: entrance_id.map(|id| Entrance::of(sandbox, id).into()),
            id,
            exposes_itself: limits::auto_access(spec).is_some_and(|access| access != Access::Token),
            closed_from: spec.e2b.as_ref().and_then(e2b::closed_from),
            // A sandbox that was just started still has the phase, and its requests are held.
            stopped: spec.stopped
                || (status.phase == Some(SandboxPhase::Stopped)
                    && status.observed_generation == sandbox.metadata.generation),
            failed: matches!(status.phase, Some(SandboxPhase::Failed | SandboxPhase::Rejected)),
            expires_at: status.expires_at,
            hibernated_at: status.hibernated_at,
            paused_at: status.paused_at,
            pause_has_begun: conditions::holds(&status.conditions, PAUSED),
            lease: Lease::of_sandbox(sandbox, settings),
            pod: status.pod,
            ignore: spec.ignore.clone().unwrap_or_default(),
            allowed_emails: AllowedEmails::of(spec),
        }
    }

    pub fn is_hibernated(&self) -> bool {
        self.hibernated_at.is_some()
    }

    /// Returns whether the sandbox's spec lets this person see its Private ports.
    pub fn is_shared_with(&self, email: &str) -> bool {
        self.allowed_emails.contains(email)
    }
}

impl Entrance {
    fn of(sandbox: &Sandbox, id: &str) -> Self {
        let exposure = ExposureView {
            name: sandbox.name_any(),
            uid: sandbox.uid().unwrap_or_default(),
            port: ENTRANCE_PORT,
            is_entrance: true,
            host: Host::new(ENTRANCE_PORT, id),
            state: ExposureState::Live,
            as_localhost: false,
            ..ExposureView::of(&PortExposure::new("", Default::default()))
        };
        let variables = runner::e2b::encode_variables(&sandbox.spec.command_env).try_into().ok();
        Self { exposure: exposure.into(), variables }
    }
}

impl PodView {
    pub fn of(pod: Pod) -> Self {
        let spec = pod.spec.unwrap_or_default();
        let status = pod.status.unwrap_or_default();
        let mut containers = spec.init_containers.iter().flatten().chain(&spec.containers);
        let has_probe =
            containers.any(|container| container.readiness_probe.is_some() || container.startup_probe.is_some());
        let mut conditions = status.conditions.iter().flatten();
        let is_ready = conditions.any(|condition| condition.type_ == "Ready" && condition.status == "True");
        let starts = status
            .container_statuses
            .iter()
            .flatten()
            .filter_map(|container| container.state.as_ref()?.running.as_ref()?.started_at.as_ref());
        let wait_ends = starts.map(|at| clock::from_jiff(at.0) + PROBE_WAIT).min().unwrap_or(Time::MAX_UTC);
        Self {
            uid: pod.metadata.uid.unwrap_or_default(),
            ip: status.pod_ip.and_then(|ip| ip.parse().ok()).filter(|_| pod.metadata.deletion_timestamp.is_none()),
            probe_wait_ends: (has_probe && !is_ready).then_some(wait_ends),
        }
    }
}

impl ExposureView {
    /// Builds the view. Whatever restricts access is read from the spec, so that it applies without the controller.
    pub fn of(exposure: &PortExposure) -> Self {
        let spec = &exposure.spec;
        let status = exposure.status.clone().unwrap_or_default();
        let state = match status.phase {
            // One that never held the port must not answer for its host.
            _ if status.url.is_none() && status.phase != Some(ExposurePhase::Expired) => ExposureState::Unassigned,
            _ if spec.revoked.is_some() || exposure.metadata.deletion_timestamp.is_some() => ExposureState::Revoked,
            Some(ExposurePhase::Expired) => ExposureState::Expired,
            Some(phase) if phase.is_live() => ExposureState::Live,
            _ => ExposureState::Unassigned,
        };
        let is_http = spec.protocol != Protocol::Tcp;
        let serves_raw_tcp = state == ExposureState::Live && spec.access == Access::Public;
        Self {
            name: exposure.name_any(),
            uid: exposure.uid().unwrap_or_default(),
            resource_version: exposure.resource_version().unwrap_or_default(),
            sandbox: spec.sandbox_ref.name.clone(),
            sandbox_id: status.sandbox_id,
            port: spec.port,
            is_entrance: false,
            host: status.host_id.filter(|_| is_http).and_then(|id| Host::new(spec.port, &id)),
            public_port: status.public_port.filter(|_| serves_raw_tcp),
            state,
            expires_at: status.expires_at,
            lease: Lease::of_exposure(exposure),
            access: spec.access,
            token_hash: status.token_hash,
            h2c: spec.protocol == Protocol::H2c,
            app_tls: spec.app_tls,
            as_localhost: spec.host_header == HostHeader::Localhost,
            source_address: spec.source_address,
            awaiting_app: conditions::find(&status.conditions, HEALTHY)
                .is_some_and(|healthy| [AWAITING_APP, NOT_CHECKED].contains(&healthy.reason.as_str())),
            open_links: open_links(exposure),
            rewrite: OnceLock::new(),
            ended_at: status.ended_at,
            allow_from: allowed_ranges(&spec.allow_from),
        }
    }

    /// Returns what its tunnels lead to.
    pub fn channel(&self) -> Channel {
        if self.is_entrance { Channel::Runner } else { Channel::Port(self.port) }
    }

    /// Returns whether `allowFrom` admits this address.
    pub fn allows_address(&self, client: IpAddr) -> bool {
        self.allow_from.as_ref().is_none_or(|ranges| ranges.iter().any(|range| range.contains(&client)))
    }

    /// Returns whether `allowFrom` admits all that the other exposure's does.
    pub fn allows_every_address_of(&self, other: &Self) -> bool {
        let Some(own) = &self.allow_from else { return true };
        let is_within = |range: &IpNet| own.iter().any(|own| own.contains(range));
        other.allow_from.as_ref().is_some_and(|ranges| ranges.iter().all(is_within))
    }

    /// Returns whether this is the hash of the exposure's token. The comparison takes constant time.
    pub fn has_token_hash(&self, hash: &str) -> bool {
        self.token_hash.as_ref().is_some_and(|known| crypto::constant_time_eq(known, hash))
    }

    pub fn is_live_and_private(&self) -> bool {
        self.state == ExposureState::Live && self.access == Access::Private
    }
}

fn open_links(exposure: &PortExposure) -> Vec<(String, OpenLink)> {
    let annotations = exposure.annotations().iter().filter(|(key, _)| key.starts_with(OpenLink::ANNOTATION_PREFIX));
    annotations.filter_map(|(key, link)| Some((key.clone(), serde_json::from_str(link).ok()?))).collect()
}

/// Parses `allowFrom`, whose entries are ranges or single addresses. An entry that is neither admits nobody.
fn allowed_ranges(allow_from: &[String]) -> Option<Vec<IpNet>> {
    if allow_from.is_empty() {
        return None;
    }
    let parse = |entry: &String| entry.parse().or_else(|_| entry.parse::<IpAddr>().map(IpNet::from)).ok();
    Some(allow_from.iter().filter_map(parse).collect())
}
