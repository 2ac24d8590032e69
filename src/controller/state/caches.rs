//! Everything that the controller watches.

use std::sync::Arc;

use k8s_openapi::api::{
    apps::v1::ControllerRevision,
    core::v1::{PersistentVolumeClaim, Pod, Secret},
};
use kube::{Api, Client, Resource, ResourceExt, api::ListParams, runtime::watcher};
use porthole::resources::{PortExposure, Sandbox, SandboxTemplate};

use super::{
    claim::ClaimView,
    ledger::{self, Entry},
    namespace::NamespaceView,
    node::NodeView,
    pod::PodView,
    prebuild,
    revision::RevisionView,
    token::TokenView,
};
use crate::{
    cluster::{
        cache::{Cache, ObjectVersion},
        snapshot::{self, VolumeSnapshot},
    },
    controller::engine::child::Children,
    rules::{names, settings::Settings},
};

/// Only the wiring has them all. A reconciler gets those that it needs.
#[derive(Clone)]
pub struct Caches {
    /// Grouped by the template whose pool they are in.
    pub sandboxes: Arc<Cache<Sandbox>>,
    /// Grouped by sandbox.
    pub exposures: Arc<Cache<PortExposure>>,
    pub templates: Arc<Cache<SandboxTemplate>>,
    pub pods: Arc<Cache<PodView>>,
    /// Grouped by the snapshot that they are made from.
    pub claims: Arc<Cache<ClaimView>>,
    pub revisions: Arc<Cache<RevisionView>>,
    pub tokens: Arc<Cache<TokenView>>,
    /// The template of each prebuilt snapshot, and grouped by that.
    pub prebuilds: Arc<Cache<String>>,
    pub namespaces: Arc<Cache<NamespaceView>>,
    pub nodes: Arc<Cache<NodeView>>,
    /// Grouped by sandbox. `None` is an entry that cannot be read.
    pub ledger: Arc<Cache<Option<Entry>>>,
    pub services: Arc<Children>,
    pub routes: Arc<Children>,
    pub grants: Arc<Children>,
    pub policies: Arc<Children>,
}

impl Caches {
    /// Watches what a wake depends on, for ever.
    pub async fn watch_for_sandboxes(self, client: Client) {
        let client = || client.clone();
        let sandbox_pods = all().labels(names::SANDBOX_UID_LABEL);
        tokio::join!(
            self.sandboxes.watch(Api::all(client()), all(), trim::<Sandbox>),
            self.pods.watch(Api::all(client()), sandbox_pods, |pod: Pod| PodView::of(&pod)),
            self.claims.watch(Api::all(client()), ours(), |claim: PersistentVolumeClaim| ClaimView::of(&claim)),
            self.templates.watch(Api::all(client()), all(), trim::<SandboxTemplate>),
            self.revisions.watch(Api::all(client()), ours(), |copy: ControllerRevision| RevisionView::of(&copy)),
            self.namespaces.watch(Api::all(client()), all(), NamespaceView::of),
            self.nodes.watch(Api::all(client()), all(), NodeView::of),
        );
    }

    pub async fn synced_for_sandboxes(&self) {
        tokio::join!(self.sandboxes.synced(), self.pods.synced(), self.claims.synced());
        tokio::join!(self.templates.synced(), self.revisions.synced(), self.namespaces.synced(), self.nodes.synced());
    }

    /// Watches all that [`Self::watch_for_sandboxes`] does not, for ever.
    pub async fn watch_for_other_reconcilers(self, client: Client, settings: Arc<Settings>) {
        tokio::join!(
            self.exposures.watch(Api::all(client.clone()), all(), trim::<PortExposure>),
            self.tokens.watch(Api::all(client.clone()), ours(), |secret: Secret| TokenView::of(&secret)),
            self.services.watch(None, ours()),
            self.routes.watch(None, ours()),
            self.policies.watch(None, ours()),
            self.grants.watch(Some(&settings.namespace), ours()),
            self.watch_prebuilds(&client),
            self.watch_ledger(&client, &settings),
        );
    }

    /// Waits for neither the prebuilds nor the ledger, which a cluster may lack.
    pub async fn synced_for_other_reconcilers(&self) {
        tokio::join!(self.exposures.synced(), self.tokens.synced());
        for children in [&self.services, &self.routes, &self.policies, &self.grants] {
            children.cache.synced().await;
        }
    }

    /// Starts the watch once the cluster has the kind. It only queues templates, which read their snapshots afresh.
    async fn watch_prebuilds(&self, client: &Client) {
        let api = Api::<VolumeSnapshot>::all(client.clone());
        while matches!(snapshot::if_served(api.list_metadata(&ListParams::default().limit(1)).await), Ok(None)) {
            tokio::time::sleep(prebuild::LOOK_AGAIN.to_std().unwrap_or_default()).await;
        }
        let template =
            |snapshot: VolumeSnapshot| snapshot.annotations().get(names::PREBUILD_OF).cloned().unwrap_or_default();
        self.prebuilds.watch(Api::all(client.clone()), all().labels(names::PREBUILD_OF), template).await;
    }

    async fn watch_ledger(&self, client: &Client, settings: &Settings) {
        if settings.metering.reports() {
            let api = Api::namespaced(client.clone(), &settings.namespace);
            self.ledger.watch(api, all().labels(ledger::LABEL), Entry::read).await;
        }
    }
}

/// Adds the result of our own write to the cache of one of our kinds.
pub fn remember<K: Resource>(cache: &Cache<K>, written: K) -> Arc<K> {
    let written = Arc::new(trim(written));
    cache.record(ObjectVersion::of(written.meta()), written.clone());
    written
}

/// Drops what is large and never read.
fn trim<K: Resource>(mut object: K) -> K {
    let metadata = object.meta_mut();
    metadata.managed_fields = None;
    if let Some(annotations) = &mut metadata.annotations {
        annotations.retain(|key, _| key.starts_with(names::PREFIX));
    }
    object
}

fn all() -> watcher::Config {
    watcher::Config::default()
}

fn ours() -> watcher::Config {
    all().labels(&format!("{}={}", names::MANAGED_BY_LABEL, names::MANAGER))
}
