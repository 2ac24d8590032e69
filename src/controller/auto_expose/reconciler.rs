//! Carries out the plan for a sandbox's listening ports.

use std::{collections::BTreeSet, num::NonZeroU32, sync::Arc, time::Duration};

use governor::Quota;
use kube::{Api, Client, ResourceExt, api::PostParams};
use porthole::resources::{PortExposure, Sandbox, SourceAddress};

use super::plan::{self, Observed, Plan};
use crate::{
    auth::keys::Keyring,
    cluster::cache::{Cache, NamespacedName},
    controller::{
        engine::{Error, Reconciler, Timer, write},
        state::{
            self,
            feeds::{Feeds, Topic},
            pod::PodView,
        },
    },
    rules::{limits, settings::Settings},
    tunnel::{Channel, DialError, Peer, Tunnel},
};

pub struct AutoExposeReconciler {
    pub client: Client,
    pub settings: Arc<Settings>,
    // Reads these.
    pub sandboxes: Arc<Cache<Sandbox>>,
    pub pods: Arc<Cache<PodView>>,
    pub listening: Feeds<Listening>,
    // Writes these.
    pub exposures: Arc<Cache<PortExposure>>,
}

#[derive(Clone, Copy)]
pub struct Listening;

impl Topic for Listening {
    type Report = BTreeSet<u16>;
    const REPORTS: Quota = Quota::per_second(NonZeroU32::MIN).allow_burst(NonZeroU32::MIN.saturating_add(29));

    async fn open(self, peer: &Peer, keyring: &Keyring) -> Result<Tunnel, DialError> {
        peer.dial(keyring, Channel::Listening, SourceAddress::Pod, Duration::ZERO).await
    }
}

impl Reconciler for AutoExposeReconciler {
    const KIND: &'static str = "auto_expose";
    const WORKERS: usize = 4;

    async fn reconcile(&self, name: &NamespacedName, _: &mut Timer) -> Result<(), Error> {
        let sandbox = self.sandboxes.get(name).filter(|sandbox| sandbox.metadata.deletion_timestamp.is_none());
        let watched = sandbox.as_ref().filter(|sandbox| limits::auto_access(&sandbox.spec).is_some());
        let agent = watched.and_then(|sandbox| self.pods.get(name).filter(|pod| pod.started)?.agent(sandbox));
        let listening = self.listening.follow(name, agent.map(|agent| (agent, Listening))).unwrap_or_default();
        let Some(sandbox) = sandbox else { return Ok(()) };
        let exposures = self.exposures.group(name);
        let observed =
            Observed { sandbox: &sandbox, settings: &self.settings, exposures: &exposures, listening: &listening };
        let Plan { unwanted, to_make } = plan::plan(&observed);

        let api = Api::namespaced(self.client.clone(), &name.namespace);
        for exposure in unwanted {
            // Somebody may be revoking it just now.
            write::delete_unchanged(&api, exposure).await?;
        }
        for exposure in to_make {
            tracing::debug!(sandbox = %name, exposure = exposure.name_any(), "a port is listening");
            state::remember(&self.exposures, api.create(&PostParams::default(), &exposure).await?);
        }
        Ok(())
    }
}
