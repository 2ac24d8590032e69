//! The route table: a [`Backend`] for each sandbox, found by host or by public port.
//!
//! Three watches fill three caches. Each change to one of them replaces the [`View`] of the sandbox that it concerns.

use std::{
    collections::{HashMap, HashSet},
    hash::Hash,
    sync::Arc,
};

use kube::{Api, Client, runtime::watcher};
use parking_lot::RwLock;
use porthole::resources::{PortExposure, Sandbox};
use tokio::sync::{Notify, watch};

use super::{
    backend::Backend,
    view::{ExposureView, PodView, SandboxView, View},
};
use crate::{
    cluster::cache::{Cache, NamespacedName},
    rules::{hosts::Host, names, settings::Settings},
};

/// The sandboxes, exposures and pods that the watches have seen, indexed for routing.
pub struct RouteTable {
    pub sandboxes: Cache<SandboxView>,
    pub exposures: Cache<ExposureView>,
    pods: Cache<PodView>,
    /// Notified of every change, to any backend.
    pub changes: Arc<Notify>,
    index: Arc<RwLock<Index>>,
}

impl RouteTable {
    pub fn new() -> Self {
        let index = Arc::<RwLock<Index>>::default();
        let changes = index.read().changes.clone();
        let sandboxes = Cache::new({
            let index = index.clone();
            move |name, _, new| index.write().update(name, |view| view.sandbox = new.cloned())
        });
        let pods = Cache::new({
            let index = index.clone();
            move |name, _, new| index.write().update(name, |view| view.pod = new.cloned())
        });
        let exposures = Cache::new({
            let index = index.clone();
            move |name, old, new| index.write().update_exposure(name, old, new)
        });
        Self { sandboxes, exposures, pods, changes, index }
    }

    /// Runs the three watches, and never returns.
    pub async fn watch(&self, client: &Client, settings: &Settings) {
        let sandbox_view = |sandbox: Sandbox| SandboxView::of(&sandbox, settings);
        let exposure_view = |exposure: PortExposure| ExposureView::of(&exposure);
        let sandbox_pods = watcher::Config::default().labels(names::SANDBOX_UID_LABEL);
        tokio::join!(
            self.sandboxes.watch(Api::all(client.clone()), watcher::Config::default(), sandbox_view),
            self.exposures.watch(Api::all(client.clone()), watcher::Config::default(), exposure_view),
            self.pods.watch(Api::all(client.clone()), sandbox_pods, PodView::of),
        );
    }

    /// Waits until each watch has listed its objects once.
    pub async fn synced(&self) {
        tokio::join!(self.sandboxes.synced(), self.exposures.synced(), self.pods.synced());
    }

    pub fn backend_by_host(&self, host: Host) -> Option<Arc<Backend>> {
        self.index.read().by_host.get(host)
    }

    pub fn backend_by_port(&self, public_port: u16) -> Option<Arc<Backend>> {
        self.index.read().by_port.get(public_port)
    }

    pub fn backends(&self) -> Vec<Arc<Backend>> {
        self.index.read().by_name.values().cloned().collect()
    }

    /// Subscribes to the set of public ports whose sandboxes are stopped.
    pub fn closed_ports(&self) -> watch::Receiver<HashSet<u16>> {
        self.index.read().closed_ports.subscribe()
    }
}

#[derive(Default)]
struct Index {
    by_name: HashMap<NamespacedName, Arc<Backend>>,
    by_host: BackendIndex<Host>,
    by_port: BackendIndex<u16>,
    /// The public ports of stopped sandboxes.
    closed_ports: watch::Sender<HashSet<u16>>,
    changes: Arc<Notify>,
}

impl Index {
    /// Updates the view of the exposure's sandbox, or of both sandboxes if its name has passed from one to another.
    fn update_exposure(
        &mut self,
        name: &NamespacedName,
        old: Option<&Arc<ExposureView>>,
        new: Option<&Arc<ExposureView>>,
    ) {
        let sandboxes: HashSet<_> = [old, new].into_iter().flatten().map(|exposure| &exposure.sandbox).collect();
        for sandbox in sandboxes {
            self.update(&name.sibling(sandbox), |view| {
                view.exposures.retain(|exposure| exposure.name != name.name);
                if let Some(new) = new
                    && new.sandbox == *sandbox
                {
                    view.exposures.push(new.clone());
                }
            });
        }
    }

    /// Replaces a sandbox's view with a changed copy, and brings the indexes into line.
    fn update(&mut self, name: &NamespacedName, change: impl FnOnce(&mut View)) {
        let backend = self.by_name.entry(name.clone()).or_insert_with(|| Arc::new(Backend::new(name.clone()))).clone();
        let old = backend.current_view();
        let mut new = View::clone(&old);
        change(&mut new);
        new.refresh_peer();

        self.by_host.update(&backend, &hosts(&old), &hosts(&new));
        self.by_port.update(&backend, &public_ports(&old), &public_ports(&new));
        let were_closed = closed_ports(&old);
        let now_closed = closed_ports(&new);
        if were_closed != now_closed {
            self.closed_ports.send_modify(|ports| {
                ports.retain(|port| !were_closed.contains(port));
                ports.extend(now_closed);
            });
        }
        if new.sandbox.is_none() && new.pod.is_none() && new.exposures.is_empty() {
            self.by_name.remove(name);
        }
        backend.upstreams.set_peer(new.peer.as_ref());
        backend.view.send_replace(Arc::new(new));
        self.changes.notify_waiters();
    }
}

fn hosts(view: &View) -> HashSet<Host> {
    let entrance = view.entrance().map(|entrance| &entrance.exposure);
    let exposes_itself = view.sandbox.as_ref().filter(|sandbox| sandbox.exposes_itself);
    let any_port = exposes_itself.and_then(|sandbox| Some(Host::new(1, sandbox.id.as_ref()?)?.on_any_port()));
    view.own_exposures().chain(entrance).filter_map(|exposure| exposure.host).chain(any_port).collect()
}

fn public_ports(view: &View) -> HashSet<u16> {
    view.own_exposures().filter_map(|exposure| exposure.public_port).collect()
}

fn closed_ports(view: &View) -> HashSet<u16> {
    let is_stopped = view.sandbox.as_ref().is_some_and(|sandbox| sandbox.stopped);
    if is_stopped { public_ports(view) } else { HashSet::new() }
}

/// Backends by host or by port. Several have the same key only for a moment, or after a backup was restored twice.
/// The first keeps it.
struct BackendIndex<K> {
    backends: HashMap<K, Vec<Arc<Backend>>>,
}

impl<K> Default for BackendIndex<K> {
    fn default() -> Self {
        Self { backends: HashMap::new() }
    }
}

impl<K: Copy + Eq + Hash> BackendIndex<K> {
    fn get(&self, key: K) -> Option<Arc<Backend>> {
        self.backends.get(&key)?.first().cloned()
    }

    fn update(&mut self, backend: &Arc<Backend>, old_keys: &HashSet<K>, new_keys: &HashSet<K>) {
        for key in old_keys.difference(new_keys) {
            let Some(backends) = self.backends.get_mut(key) else { continue };
            backends.retain(|other| !Arc::ptr_eq(other, backend));
            if backends.is_empty() {
                self.backends.remove(key);
            }
        }
        for key in new_keys.difference(old_keys) {
            self.backends.entry(*key).or_default().push(backend.clone());
        }
    }
}
