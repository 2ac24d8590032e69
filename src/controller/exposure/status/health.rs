//! Holds a health channel to the agent of each running sandbox that has exposures.

use std::{collections::HashMap, num::NonZeroU32, sync::Arc, time::Duration};

use governor::{Quota, RateLimiter};
use parking_lot::Mutex;
use porthole::resources::{PortExposure, Protocol, Routing, SourceAddress};
use serde_json::json;
use tokio::{
    io::BufReader,
    sync::watch,
    time::{Instant, sleep, timeout},
};
use tokio_util::task::AbortOnDropHandle;

use crate::{
    auth::keys::Keys,
    cluster::cache::NamespacedName,
    controller::engine::Queue,
    rules::{backoff, crypto},
    tunnel::{
        Channel, DialError, Peer, Tunnel,
        health::{Check, Checks, Outcome, Report},
        lines,
    },
};

/// A running app passes its first check within this, which saves writing Pending and then Active.
const FIRST_REPORT: Duration = Duration::from_millis(100);
/// An agent that was killed is back well within this.
const UNREACHABLE_AFTER: Duration = Duration::from_secs(10);
const LONGEST_RETRY: Duration = Duration::from_secs(1);
/// The guest may speak for the agent, and each report can cost a write.
const REPORTS: Quota =
    Quota::per_second(NonZeroU32::MIN.saturating_add(4)).allow_burst(NonZeroU32::MIN.saturating_add(99));
const MESSAGE_LIMIT: usize = 200;

/// The latest word on a check.
#[derive(Clone, Debug, PartialEq)]
pub struct Reading {
    pub outcome: Outcome,
    pub reason: &'static str,
    pub message: String,
}

/// By the id of the check.
type Readings = HashMap<String, Reading>;

/// Returns the check that the agent should run for an exposure. Its id changes whenever the check does.
pub fn check(exposure: &PortExposure) -> Check {
    let spec = &exposure.spec;
    let rules = spec.health_check.clone().unwrap_or_default();
    let millis = |duration| u64::try_from(Duration::from(duration).as_millis()).unwrap_or(u64::MAX);
    let check = Check {
        id: String::new(),
        port: spec.port,
        path: rules.path,
        h2c: spec.protocol == Protocol::H2c,
        tls: spec.app_tls,
        direct: spec.routing == Routing::Direct,
        source: spec.source_address,
        // The schema cannot tell that a fraction of a day is too short.
        interval_millis: millis(rules.interval).max(1_000),
        timeout_millis: millis(rules.timeout).max(100),
        failure_threshold: rules.failure_threshold,
    };
    Check { id: crypto::fingerprint(json!([exposure.metadata.uid, check])), ..check }
}

/// The open channels, by sandbox.
pub struct HealthChannels {
    keys: Keys,
    status_queue: Queue,
    open: Mutex<HashMap<NamespacedName, OpenChannel>>,
}

struct OpenChannel {
    peer: Peer,
    state: Arc<ChannelState>,
    _task: AbortOnDropHandle<()>,
}

struct ChannelState {
    sandbox: NamespacedName,
    status_queue: Queue,
    checks: watch::Sender<Vec<Check>>,
    readings: watch::Sender<Readings>,
}

impl HealthChannels {
    pub fn new(keys: Keys, status_queue: Queue) -> Self {
        Self { keys, status_queue, open: Mutex::default() }
    }

    /// Has this agent run these checks, and gives what is known of them. A change queues the sandbox again.
    pub async fn set_checks(&self, sandbox: &NamespacedName, peer: Option<Peer>, mut checks: Vec<Check>) -> Readings {
        let Some(peer) = peer.filter(|_| !checks.is_empty()) else {
            self.open.lock().remove(sandbox);
            return Readings::new();
        };
        checks.sort_by(|a, b| a.id.cmp(&b.id));
        let state = self.channel(sandbox, peer);
        let mut readings = state.readings.subscribe();
        if *state.checks.borrow() != checks {
            state.readings.send_modify(|readings| readings.retain(|id, _| checks.iter().any(|check| check.id == *id)));
            let count = checks.len();
            state.checks.send_replace(checks);
            let _ = timeout(FIRST_REPORT, readings.wait_for(|readings| readings.len() >= count)).await;
        }
        readings.borrow().clone()
    }

    fn channel(&self, sandbox: &NamespacedName, peer: Peer) -> Arc<ChannelState> {
        let mut open = self.open.lock();
        if let Some(channel) = open.get(sandbox).filter(|channel| channel.peer == peer) {
            return channel.state.clone();
        }
        let (checks, readings) = Default::default();
        let state = Arc::new(ChannelState {
            sandbox: sandbox.clone(),
            status_queue: self.status_queue.clone(),
            checks,
            readings,
        });
        let task = AbortOnDropHandle::new(tokio::spawn(state.clone().keep_open(peer.clone(), self.keys.clone())));
        open.insert(sandbox.clone(), OpenChannel { peer, state: state.clone(), _task: task });
        state
    }
}

impl ChannelState {
    async fn keep_open(self: Arc<Self>, peer: Peer, keys: Keys) {
        let mut failures = 0;
        let mut lost_at = Instant::now();
        loop {
            let keyring = keys.borrow().clone();
            match peer.dial(&keyring, Channel::Health, SourceAddress::Pod, Duration::ZERO).await {
                Ok(tunnel) => {
                    if let Err(error) = self.exchange_reports(tunnel).await {
                        tracing::debug!(sandbox = %self.sandbox, %error, "the health channel closed");
                    }
                    failures = 1;
                    lost_at = Instant::now();
                }
                Err(error) if lost_at.elapsed() >= UNREACHABLE_AFTER => {
                    let message = match error {
                        DialError::Unreachable(_) => "the controller cannot reach the sandbox's agent".into(),
                        other => other.to_string(),
                    };
                    let reading = Reading { outcome: Outcome::Failing, reason: "AgentUnreachable", message };
                    let checks = self.checks.borrow().clone();
                    for check in checks {
                        self.record(check.id, reading.clone());
                    }
                }
                Err(_) => {}
            }
            failures += 1;
            sleep(backoff::delay(failures, LONGEST_RETRY)).await;
        }
    }

    /// Sends the checks whenever they change, and records the reports, until the tunnel closes.
    async fn exchange_reports(&self, tunnel: Tunnel) -> std::io::Result<()> {
        let (reader, mut writer) = tokio::io::split(tunnel);
        let sending = async {
            let mut checks = self.checks.subscribe();
            loop {
                let message = Checks { checks: checks.borrow_and_update().clone() };
                lines::send(&mut writer, &message).await?;
                checks.changed().await.map_err(std::io::Error::other)?;
            }
        };
        let receiving = async {
            let mut reader = BufReader::with_capacity(512, reader);
            let limiter = RateLimiter::direct(REPORTS);
            loop {
                let Report { id, outcome, message } = lines::receive(&mut reader).await?;
                let message = message.chars().filter(|c| !c.is_control()).take(MESSAGE_LIMIT).collect();
                self.record(id, Reading { outcome, reason: "HealthCheckFailed", message });
                limiter.until_ready().await;
            }
        };
        tokio::select! {
            ended = sending => ended,
            ended = receiving => ended,
        }
    }

    fn record(&self, id: String, reading: Reading) {
        let asked = self.checks.borrow().iter().any(|check| check.id == id);
        if asked && self.readings.send_if_modified(|readings| readings.insert(id, reading.clone()) != Some(reading)) {
            self.status_queue.push(self.sandbox.clone());
        }
    }
}
