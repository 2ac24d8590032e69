//! Which change queues which reconciler. Each function makes one cache, with a listener that feeds the queues.

use std::sync::Arc;

use kube::Client;
use porthole::resources::{Access, PortExposure, Routing, Sandbox, SandboxTemplate};

use super::{
    engine::{
        Queue,
        child::{Children, Kind},
        debounce::Debounce,
        owner::Owner,
    },
    exposure::{PublicPorts, TimeToExpose},
    metrics::Metrics,
    sandbox,
    state::{
        Caches, claim::ClaimView, ledger::Entry, namespace::NamespaceView, namespace_setup, node::NodeView,
        pod::PodView, prebuild, revision::RevisionView, token::TokenView,
    },
};
use crate::{
    cluster::cache::{Cache, NamespacedName},
    rules::{clock, limits, pool, settings::Settings},
};

/// One queue for each reconciler.
#[derive(Clone, Default)]
pub struct Queues {
    pub sandboxes: Queue,
    /// The status of all a sandbox's exposures, which compete for its ports.
    pub exposures_by_sandbox: Queue,
    /// By exposure: its Service, route and token.
    pub attachments: Queue,
    /// By sandbox: the policy for the ports that it opens.
    pub open_ports: Queue,
    /// By sandbox: the exposures of its listening ports.
    pub auto_expose: Queue,
    /// By a name with only a namespace.
    pub namespaces: Queue,
    /// By Namespace object.
    pub suspensions: Queue,
    pub templates: Queue,
    /// By template.
    pub pools: Queue,
    /// By sandbox: the runs that the webhook is owed.
    pub ledger: Queue,
    /// Under one name: whatever is ready for the webhook.
    pub webhook: Queue,
    /// Holds back the work that no new URL waits for.
    pub debounce: Debounce,
}

/// Makes the empty caches.
pub fn caches(
    client: &Client,
    settings: &Settings,
    queues: &Queues,
    metrics: &Arc<Metrics>,
    public_ports: &Arc<PublicPorts>,
) -> Caches {
    let pods = Arc::new(pods(queues.clone()));
    Caches {
        sandboxes: sandboxes(queues.clone(), metrics.clone(), settings.metering.reports()).into(),
        exposures: exposures(queues.clone(), metrics.clone(), public_ports.clone()).into(),
        templates: templates(queues.clone(), metrics.clone()).into(),
        nodes: nodes(queues.clone(), pods.clone()).into(),
        pods,
        claims: claims(queues.clone()).into(),
        revisions: queue_owner(queues.sandboxes.clone(), |revision: &RevisionView| revision.owner.as_ref()).into(),
        tokens: queue_owner(queues.attachments.clone(), |token: &TokenView| token.owner.as_ref()).into(),
        prebuilds: prebuilds(queues.clone()).into(),
        namespaces: namespaces(queues.clone(), metrics.clone()).into(),
        ledger: ledger(queues.clone(), metrics.clone()).into(),
        services: attachments(client.clone(), queues.clone(), Kind::Service).into(),
        routes: attachments(client.clone(), queues.clone(), Kind::Route).into(),
        grants: grants(client.clone(), queues.clone()).into(),
        policies: policies(client.clone(), queues.clone()).into(),
    }
}

fn sandboxes(queues: Queues, metrics: Arc<Metrics>, reports_usage: bool) -> Cache<Sandbox> {
    let cache = Cache::<Sandbox>::new(move |name, old, new| {
        let old = old.map(Arc::as_ref);
        let new = new.map(Arc::as_ref);
        let phase = |sandbox: Option<&Sandbox>| sandbox?.status.as_ref()?.phase;
        metrics.sandboxes.transition(phase(old), phase(new));
        metrics.usage.observe(&name.namespace, old, new, clock::now());
        metrics.pools.observe_sandbox(old, new);

        // A create waits for the first status.
        let is_new = |sandbox: &Sandbox| sandbox.status.is_none() && !pool::is_member(sandbox);
        if new.is_some_and(|new| is_new(new) || sandbox::is_wanted_awake(new)) {
            queues.sandboxes.push_urgent(name.clone());
        } else {
            queues.sandboxes.push(name.clone());
        }
        queues.exposures_by_sandbox.push(name.clone());
        if old.into_iter().chain(new).any(|sandbox| limits::auto_access(&sandbox.spec).is_some()) {
            queues.auto_expose.push(name.clone());
        }
        if old.is_none() || new.is_none() {
            queues.namespaces.push(name.sibling(""));
        }
        if reports_usage {
            queues.ledger.push(name.clone());
        }
        if let Some(template) = old.or(new).and_then(prebuild::template_waiting_on) {
            queues.templates.push(template);
        }
        match (old.and_then(pool::labelled_for), new.map(pool::labelled_for)) {
            // Whoever took it is waiting, and nobody waits for the refill.
            (Some(template), Some(None)) => {
                queues.debounce.reset();
                queues.debounce.push_later(&queues.pools, name.sibling(template));
            }
            (Some(template), _) | (_, Some(Some(template))) => queues.pools.push(name.sibling(template)),
            _ => {}
        }
    });
    cache.grouped_by(|sandbox| pool::labelled_for(sandbox).unwrap_or_default())
}

fn exposures(queues: Queues, metrics: Arc<Metrics>, public_ports: Arc<PublicPorts>) -> Cache<PortExposure> {
    let time_to_expose = TimeToExpose::new(metrics.time_to_expose.clone());
    let cache = Cache::<PortExposure>::new(move |name, old, new| {
        let old = old.map(Arc::as_ref);
        let new = new.map(Arc::as_ref);
        let phase = |exposure: Option<&PortExposure>| exposure?.status.as_ref()?.phase;
        metrics.exposures.transition(phase(old), phase(new));
        time_to_expose.observe(name, new);
        public_ports.observe(name, old, new, &queues.exposures_by_sandbox);

        let awaits_status = new.is_some() && phase(new).is_none();
        let is_new = awaits_status || (old.is_some() && phase(old).is_none());
        if is_new {
            queues.debounce.reset();
        }
        // What closes a port, and the token that a link waits for, are not put off.
        let can_wait = is_new && new.is_some_and(|exposure| exposure.spec.access != Access::Token);
        let push =
            |queue: &Queue, name| if can_wait { queues.debounce.push_later(queue, name) } else { queue.push(name) };
        push(&queues.attachments, name.clone());
        for exposure in old.into_iter().chain(new) {
            let sandbox = name.sibling(&exposure.spec.sandbox_ref.name);
            if awaits_status {
                queues.exposures_by_sandbox.push_urgent(sandbox.clone());
            } else {
                queues.exposures_by_sandbox.push(sandbox.clone());
            }
            // It stands in the way of a pause.
            if exposure.spec.routing == Routing::Direct {
                queues.sandboxes.push(sandbox.clone());
            }
            queues.auto_expose.push(sandbox.clone());
            push(&queues.open_ports, sandbox);
        }
    });
    cache.grouped_by(|exposure| &exposure.spec.sandbox_ref.name)
}

fn templates(queues: Queues, metrics: Arc<Metrics>) -> Cache<SandboxTemplate> {
    Cache::<SandboxTemplate>::new(move |name, old, new| {
        metrics.pools.observe_template(old.map(Arc::as_ref), new.map(Arc::as_ref));
        queues.templates.push(name.clone());
        queues.pools.push(name.clone());
    })
}

/// A pod has its sandbox's name.
fn pods(queues: Queues) -> Cache<PodView> {
    Cache::new(move |name, _, new| {
        queues.sandboxes.push(name.clone());
        queues.exposures_by_sandbox.push(name.clone());
        queues.auto_expose.push(name.clone());
        if new.is_none() {
            queues.namespaces.push(name.sibling(""));
        }
    })
}

fn nodes(queues: Queues, pods: Arc<Cache<PodView>>) -> Cache<NodeView> {
    Cache::<NodeView>::new(move |node, old, new| {
        let is_unreachable = |view: Option<&Arc<NodeView>>| view.is_some_and(|view| view.unreachable);
        if is_unreachable(old) != is_unreachable(new) {
            for sandbox in pods.names_where(|pod| pod.node.as_ref() == Some(&node.name)) {
                queues.sandboxes.push(sandbox);
            }
        }
    })
}

fn claims(queues: Queues) -> Cache<ClaimView> {
    let cache = Cache::<ClaimView>::new(move |name, old, new| {
        for claim in old.into_iter().chain(new) {
            if let Some(owner) = &claim.owner {
                queues.sandboxes.push(name.sibling(&owner.name));
            }
            if let Some(template) = &claim.prebuild_of {
                queues.templates.push(name.sibling(template));
            }
        }
    });
    cache.grouped_by(|claim| claim.snapshot.as_deref().unwrap_or_default())
}

fn prebuilds(queues: Queues) -> Cache<String> {
    let cache = Cache::<String>::new(move |name, old, new| {
        for template in old.into_iter().chain(new) {
            queues.templates.push(name.sibling(template));
        }
    });
    cache.grouped_by(String::as_str)
}

fn namespaces(queues: Queues, metrics: Arc<Metrics>) -> Cache<NamespaceView> {
    Cache::<NamespaceView>::new(move |name, old, new| {
        let suspension = |namespace: Option<&Arc<NamespaceView>>| namespace?.suspension.clone();
        if suspension(old) != suspension(new) {
            queues.suspensions.push(name.clone());
        }
        if new.is_none() {
            metrics.usage.namespace_deleted(&name.name, clock::now());
        }
    })
}

fn ledger(queues: Queues, metrics: Arc<Metrics>) -> Cache<Option<Entry>> {
    let cache = Cache::<Option<Entry>>::new(move |_, old, new| {
        let old = old.and_then(|entry| Option::as_ref(entry));
        let new = new.and_then(|entry| Option::as_ref(entry));
        let waiting = |entry: Option<&Entry>| i64::from(entry.and_then(Entry::closed).is_some());
        metrics.usage.waiting.inc_by(waiting(new) - waiting(old));
        if let Some(entry) = new {
            queues.ledger.push(entry.sandbox());
        }
        if waiting(old) != waiting(new) {
            queues.webhook.push(NamespacedName::new("", "usage"));
        }
    });
    cache.grouped_by(|entry| entry.as_ref().map_or("", |entry| &entry.sandbox))
}

fn attachments(client: Client, queues: Queues, kind: Kind) -> Children {
    Children::new(client, kind, move |name, child| {
        if let Some(exposure) = &child.owner {
            queues.attachments.push(name.sibling(&exposure.name));
        }
        if child.needs_grant {
            queues.namespaces.push(name.sibling(""));
        }
    })
}

fn grants(client: Client, queues: Queues) -> Children {
    Children::new(client, Kind::Grant, move |name, _| {
        if let Some(namespace) = namespace_setup::granted_namespace(name) {
            queues.namespaces.push(NamespacedName::new(namespace, ""));
        }
    })
}

fn policies(client: Client, queues: Queues) -> Children {
    Children::new(client, Kind::Policy, move |name, policy| match &policy.owner {
        Some(sandbox) => queues.open_ports.push(name.sibling(&sandbox.name)),
        None => queues.namespaces.push(name.sibling("")),
    })
}

/// Makes a cache whose changes queue each object's owner.
fn queue_owner<V: 'static>(queue: Queue, owner_of: fn(&V) -> Option<&Owner>) -> Cache<V> {
    Cache::<V>::new(move |name, old, new| {
        for owner in old.into_iter().chain(new).filter_map(|view| owner_of(view)) {
            queue.push(name.sibling(&owner.name));
        }
    })
}
