//! Gathers what is known of a sandbox's exposures, asks for their plan, and writes it.

use std::{collections::HashMap, sync::Arc};

use kube::{Api, Client, ResourceExt};
use porthole::resources::{ExposurePhase, PortExposure, Sandbox};

use super::{
    health::{self, HealthChannels},
    observed::Observed,
    plan::{self, Outcome},
    public_ports::PublicPorts,
};
use crate::{
    cluster::cache::{Cache, NamespacedName},
    controller::{
        engine::{Error, Reconciler, Timer, contact::Contact, events::Events, write},
        exposure::findings::Findings,
        state::{self, pod::PodView},
    },
    rules::{
        hosts::{self, Zone},
        limits,
        settings::Settings,
    },
};

pub struct StatusReconciler {
    pub client: Client,
    pub settings: Arc<Settings>,
    pub zone: Zone,
    pub contact: Contact,
    pub events: Events,
    // Reads these.
    pub pods: Arc<Cache<PodView>>,
    pub findings: Arc<Findings>,
    pub public_ports: Arc<PublicPorts>,
    /// Tells sandboxes' agents what to check, and holds their reports.
    pub health: HealthChannels,
    // Writes these. Of a sandbox, it writes only `status.revokedPorts`.
    pub exposures: Arc<Cache<PortExposure>>,
    pub sandboxes: Arc<Cache<Sandbox>>,
}

impl Reconciler for StatusReconciler {
    const KIND: &'static str = "exposure";
    const WORKERS: usize = 16;

    /// `name` is the sandbox's, which need not exist.
    async fn reconcile(&self, name: &NamespacedName, timer: &mut Timer) -> Result<(), Error> {
        let exposures = self.exposures.group(name);
        let sandbox = self.sandboxes.get(name).filter(|sandbox| sandbox.metadata.deletion_timestamp.is_none());
        let wants_port = exposures.iter().any(|exposure| limits::wants_public_port(&exposure.spec));
        let mut observed = Observed {
            sandbox: sandbox.as_deref(),
            exposures: &exposures,
            settings: &self.settings,
            zone: &self.zone,
            findings: exposures
                .iter()
                .filter_map(|exposure| Some((exposure.uid()?, self.findings.get(exposure))))
                .collect(),
            reports: HashMap::new(),
            public_ports: if wants_port { self.public_ports.holders() } else { HashMap::new() },
            settled_at: self.contact.settled_at(timer.now),
            new_id: hosts::new_id,
        };

        // A first plan tells which exposures to check, so that a new one can be Active in its first status.
        let draft = plan::plan(&observed, timer);
        let live = draft.iter().filter(|(_, outcome)| outcome.is_live());
        let checks = live.map(|(exposure, _)| health::check(exposure)).collect();
        let agent = sandbox.as_ref().and_then(|sandbox| self.pods.get(name)?.agent(sandbox));
        observed.reports = self.health.set_checks(name, agent, checks).await;

        let takes_port = draft.iter().any(|(exposure, outcome)| outcome.takes_public_port(exposure));
        let _allocating = if takes_port { Some(self.public_ports.allocating.lock().await) } else { None };
        if takes_port {
            observed.public_ports = self.public_ports.holders();
        }
        let mut outcomes = plan::plan(&observed, timer);
        // Ports are given up before they are taken, so that even a crash leaves none with two holders.
        outcomes.sort_by_key(|(_, outcome)| outcome.is_live());
        for (exposure, outcome) in outcomes {
            self.apply(exposure, outcome).await?;
        }
        Ok(())
    }
}

impl StatusReconciler {
    async fn apply(&self, exposure: &PortExposure, outcome: Outcome) -> Result<(), Error> {
        let namespace = exposure.namespace().unwrap_or_default();
        let api = Api::<PortExposure>::namespaced(self.client.clone(), &namespace);
        match outcome {
            Outcome::Keep { status, .. } if exposure.status.as_ref() == Some(&*status) => Ok(()),
            Outcome::Keep { status, notices } => {
                if status.phase == Some(ExposurePhase::Expired) && status.last_activity_at.is_some() {
                    self.contact.confirm(api.get_metadata(&exposure.name_any())).await?;
                }
                let written = write::status(&api, exposure, exposure.status.as_ref(), &*status).await?;
                let written = state::remember(&self.exposures, written);
                for notice in notices {
                    self.events.publish(&*written, notice);
                }
                Ok(())
            }
            Outcome::PastRetention => {
                self.record_revocation(exposure).await?;
                write::delete_unchanged(&api, exposure).await
            }
            Outcome::Orphaned => {
                // The cache also lacks a sandbox that it cannot decode, and a deletion cannot be undone.
                let sandboxes = Api::<Sandbox>::namespaced(self.client.clone(), &namespace);
                let live = sandboxes.get_opt(&exposure.spec.sandbox_ref.name).await?;
                let live = live.filter(|sandbox| sandbox.metadata.deletion_timestamp.is_none());
                let live_id = live.and_then(|sandbox| sandbox.status?.id);
                if live_id == exposure.status.as_ref().and_then(|status| status.sandbox_id.clone()) {
                    return Err(Error::Waiting("the watch on sandboxes"));
                }
                write::delete_unchanged(&api, exposure).await
            }
        }
    }

    /// A revoked exposure is what keeps the guest from exposing its port again, so the sandbox takes over the record.
    async fn record_revocation(&self, exposure: &PortExposure) -> Result<(), Error> {
        let name = NamespacedName::of(&exposure.metadata).sibling(&exposure.spec.sandbox_ref.name);
        if exposure.spec.revoked.is_some()
            && let Some(sandbox) = self.sandboxes.get(&name)
            && let Some(old) = &sandbox.status
            && !old.revoked_ports.contains(&exposure.spec.port)
        {
            let mut new = old.clone();
            new.revoked_ports.push(exposure.spec.port);
            let sandboxes = Api::<Sandbox>::namespaced(self.client.clone(), &name.namespace);
            write::status(&sandboxes, &sandbox, Some(old), &new).await?;
        }
        Ok(())
    }
}
