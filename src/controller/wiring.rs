//! Gives each reconciler what it may touch, and runs them all for one term as leader.

use std::sync::Arc;

use kube::Client;
use tokio::task::JoinSet;

use super::{
    auto_expose::AutoExposeReconciler,
    engine::{Queue, Reconciler, contact::Contact, events::Events, locks::NamespaceLocks, runner},
    exposure::{
        AttachmentReconciler, Findings, HealthChannels, OpenPortsReconciler, PublicPorts, StatusReconciler, Tokens,
    },
    metrics::Metrics,
    namespace::{NamespaceReconciler, SuspensionReconciler},
    pool::PoolReconciler,
    sandbox::{PodWriter, Revisions, SandboxReconciler, Workspaces},
    state::{Caches, feeds::Feeds, namespace_setup::NamespaceSetup, runs::RunTracker},
    template::TemplateReconciler,
    usage::{LedgerReconciler, WebhookReconciler},
    watches::{self, Queues},
};
use crate::{
    auth::keys::Keys,
    cluster::cache::NamespacedName,
    rules::{clock::Time, hosts::Zone, settings::Settings},
};

/// What a replica starts with when it becomes the leader. All other state is read afresh.
pub struct Term {
    /// Sends nothing once the lease is lost.
    pub client: Client,
    pub settings: Arc<Settings>,
    pub keys: Keys,
    pub metrics: Arc<Metrics>,
    pub contact: Contact,
    pub last_leader_seen_at: Option<Time>,
}

impl Term {
    /// Watches and reconciles until it is dropped, or until one of its tasks ends.
    pub async fn run(self) {
        let mut tasks = JoinSet::new();
        let queues = Queues::default();
        let public_ports = Arc::<PublicPorts>::default();
        let caches = watches::caches(&self.client, &self.settings, &queues, &self.metrics, &public_ports);
        let (events, write_events) = Events::new(self.client.clone(), queues.debounce.clone());
        tasks.spawn(write_events);

        // Sandboxes come first, so that a wake does not wait for far more exposures to be read.
        tasks.spawn(caches.clone().watch_for_sandboxes(self.client.clone()));
        caches.synced_for_sandboxes().await;
        let wiring = Wiring {
            namespace_setup: Arc::new(NamespaceSetup::new(self.settings.clone(), &caches)),
            runs: Arc::new(RunTracker::new(self.client.clone(), &caches.pods, self.last_leader_seen_at)),
            findings: Arc::new(Findings::new(queues.exposures_by_sandbox.clone())),
            prebuild_locks: Arc::default(),
            public_ports,
            events,
            caches: &caches,
            queues: &queues,
            term: &self,
        };
        tasks.spawn(self.runner(wiring.sandbox(), &queues.sandboxes));
        tasks.spawn(requeue_when_keys_change(self.keys.clone(), caches.clone(), queues.sandboxes.clone()));

        tasks.spawn(caches.clone().watch_for_other_reconcilers(self.client.clone(), self.settings.clone()));
        caches.synced_for_other_reconcilers().await;
        tasks.spawn(self.runner(wiring.exposure_status(), &queues.exposures_by_sandbox));
        tasks.spawn(self.runner(wiring.attachments(), &queues.attachments));
        tasks.spawn(self.runner(wiring.open_ports(), &queues.open_ports));
        tasks.spawn(self.runner(wiring.auto_expose(), &queues.auto_expose));
        tasks.spawn(self.runner(wiring.namespace(), &queues.namespaces));
        tasks.spawn(self.runner(wiring.suspension(), &queues.suspensions));
        tasks.spawn(self.runner(wiring.template(), &queues.templates));
        tasks.spawn(self.runner(wiring.pool(), &queues.pools));
        if self.settings.metering.reports() {
            caches.ledger.synced().await;
            tasks.spawn(self.runner(wiring.ledger(), &queues.ledger));
            tasks.spawn(self.runner(wiring.webhook(), &queues.webhook));
        }
        tasks.join_next().await;
    }

    fn runner<R: Reconciler>(&self, reconciler: R, queue: &Queue) -> impl Future<Output = ()> + use<R> {
        runner::run(reconciler, queue.clone(), self.metrics.reconciles.clone())
    }
}

/// A pod whose agent trusts a retired key must be replaced.
async fn requeue_when_keys_change(mut keys: Keys, caches: Caches, queue: Queue) {
    while keys.changed().await.is_ok() {
        for sandbox in caches.sandboxes.all() {
            queue.push(NamespacedName::of(&sandbox.metadata));
        }
    }
}

/// All that the reconcilers are built from. No reconciler sees this.
struct Wiring<'a> {
    term: &'a Term,
    caches: &'a Caches,
    queues: &'a Queues,
    events: Events,
    namespace_setup: Arc<NamespaceSetup>,
    runs: Arc<RunTracker>,
    findings: Arc<Findings>,
    public_ports: Arc<PublicPorts>,
    /// Keep the deletion of a prebuild apart from a new claim's choice of it.
    prebuild_locks: Arc<NamespaceLocks>,
}

impl Wiring<'_> {
    fn sandbox(&self) -> SandboxReconciler {
        let Self { term, caches, .. } = self;
        SandboxReconciler {
            client: term.client.clone(),
            settings: term.settings.clone(),
            keys: term.keys.clone(),
            contact: term.contact.clone(),
            events: self.events.clone(),
            sandboxes: caches.sandboxes.clone(),
            exposures: caches.exposures.clone(),
            namespaces: caches.namespaces.clone(),
            nodes: caches.nodes.clone(),
            runs: self.runs.clone(),
            template_queue: self.queues.templates.clone(),
            revisions: Revisions { client: term.client.clone(), cache: caches.revisions.clone() },
            workspaces: Workspaces {
                client: term.client.clone(),
                events: self.events.clone(),
                claims: caches.claims.clone(),
                templates: caches.templates.clone(),
                prebuild_locks: self.prebuild_locks.clone(),
            },
            pods: PodWriter { client: term.client.clone(), cache: caches.pods.clone() },
            pauses: Feeds::new(term.keys.clone(), self.queues.sandboxes.clone()),
            namespace_setup: self.namespace_setup.clone(),
        }
    }

    fn exposure_status(&self) -> StatusReconciler {
        let Self { term, caches, .. } = self;
        StatusReconciler {
            client: term.client.clone(),
            settings: term.settings.clone(),
            zone: Zone::new(&term.settings),
            contact: term.contact.clone(),
            events: self.events.clone(),
            exposures: caches.exposures.clone(),
            sandboxes: caches.sandboxes.clone(),
            pods: caches.pods.clone(),
            findings: self.findings.clone(),
            public_ports: self.public_ports.clone(),
            health: HealthChannels::new(term.keys.clone(), self.queues.exposures_by_sandbox.clone()),
        }
    }

    fn attachments(&self) -> AttachmentReconciler {
        let Self { term, caches, .. } = self;
        AttachmentReconciler {
            settings: term.settings.clone(),
            zone: Zone::new(&term.settings),
            exposures: caches.exposures.clone(),
            sandboxes: caches.sandboxes.clone(),
            services: caches.services.clone(),
            routes: caches.routes.clone(),
            namespace_setup: self.namespace_setup.clone(),
            findings: self.findings.clone(),
            tokens: Tokens { client: term.client.clone(), cache: caches.tokens.clone() },
        }
    }

    fn open_ports(&self) -> OpenPortsReconciler {
        OpenPortsReconciler {
            settings: self.term.settings.clone(),
            exposures: self.caches.exposures.clone(),
            sandboxes: self.caches.sandboxes.clone(),
            policies: self.caches.policies.clone(),
        }
    }

    fn auto_expose(&self) -> AutoExposeReconciler {
        let Self { term, caches, .. } = self;
        AutoExposeReconciler {
            client: term.client.clone(),
            settings: term.settings.clone(),
            sandboxes: caches.sandboxes.clone(),
            pods: caches.pods.clone(),
            listening: Feeds::new(term.keys.clone(), self.queues.auto_expose.clone()),
            exposures: caches.exposures.clone(),
        }
    }

    fn namespace(&self) -> NamespaceReconciler {
        NamespaceReconciler {
            settings: self.term.settings.clone(),
            sandboxes: self.caches.sandboxes.clone(),
            pods: self.caches.pods.clone(),
            routes: self.caches.routes.clone(),
            setup: self.namespace_setup.clone(),
        }
    }

    fn suspension(&self) -> SuspensionReconciler {
        SuspensionReconciler {
            sandboxes: self.caches.sandboxes.clone(),
            templates: self.caches.templates.clone(),
            sandbox_queue: self.queues.sandboxes.clone(),
            pool_queue: self.queues.pools.clone(),
        }
    }

    fn template(&self) -> TemplateReconciler {
        let Self { term, caches, .. } = self;
        TemplateReconciler {
            client: term.client.clone(),
            settings: term.settings.clone(),
            events: self.events.clone(),
            templates: caches.templates.clone(),
            sandboxes: caches.sandboxes.clone(),
            pods: caches.pods.clone(),
            claims: caches.claims.clone(),
            prebuilds: caches.prebuilds.clone(),
            prebuild_locks: self.prebuild_locks.clone(),
        }
    }

    fn pool(&self) -> PoolReconciler {
        PoolReconciler {
            client: self.term.client.clone(),
            namespaces: self.caches.namespaces.clone(),
            templates: self.caches.templates.clone(),
            sandboxes: self.caches.sandboxes.clone(),
        }
    }

    fn ledger(&self) -> LedgerReconciler {
        let Self { term, caches, .. } = self;
        LedgerReconciler {
            client: term.client.clone(),
            settings: term.settings.clone(),
            ledger: caches.ledger.clone(),
            sandboxes: caches.sandboxes.clone(),
            pods: caches.pods.clone(),
            runs: self.runs.clone(),
        }
    }

    fn webhook(&self) -> WebhookReconciler {
        WebhookReconciler {
            client: self.term.client.clone(),
            settings: self.term.settings.clone(),
            ledger: self.caches.ledger.clone(),
            retry_at: Default::default(),
        }
    }
}
