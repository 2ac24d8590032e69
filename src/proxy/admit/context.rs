//! An admitted request or raw TCP connection, for as long as it lasts.

use std::sync::Arc;

use super::policy::{self, ClientIdentity};
use crate::{
    proxy::{
        activity::recorder,
        protocol::{body::RecordActivity, reply::LocalReply},
        route::lookup::Route,
        state::{
            backend::Backend,
            pending_activity::ActivityEvent,
            proxy::Proxy,
            view::{ExposureView, View},
        },
    },
    rules::clock,
    tunnel::Peer,
};

/// Says who sent an admitted request and where it goes. The later stages check its access again through this.
pub struct RequestContext {
    pub proxy: Arc<Proxy>,
    pub backend: Arc<Backend>,
    /// The exposure as it was at admission.
    pub exposure: Arc<ExposureView>,
    pub identity: ClientIdentity,
    /// A passive request neither counts as activity nor wakes the sandbox.
    pub passive: bool,
}

impl RequestContext {
    pub fn new(proxy: Arc<Proxy>, route: Route, identity: ClientIdentity, passive: bool) -> Self {
        Self { proxy, backend: route.backend, exposure: route.exposure, identity, passive }
    }

    /// Checks access again, and returns the exposure as it is in `view`.
    pub fn reauthorize<'a>(&self, view: &'a View) -> Result<&'a Arc<ExposureView>, LocalReply> {
        let entrance = view.entrance().map(|entrance| &entrance.exposure);
        let exposure = view.own_exposures().chain(entrance).find(|exposure| exposure.uid == self.exposure.uid);
        let exposure = exposure.ok_or(LocalReply::NotFound)?;
        policy::authorize(view, exposure, &self.identity, clock::now())?;
        Ok(exposure)
    }

    /// Waits until the client may no longer use the exposure, and returns the refusal that says why.
    pub async fn access_ended(&self) -> LocalReply {
        self.watch_access(|_| {}).await
    }

    /// The same, and shows `on_view` each view in which the client may still use it.
    pub async fn watch_access(&self, on_view: impl Fn(&View)) -> LocalReply {
        let mut views = self.backend.view.subscribe();
        loop {
            let view = views.borrow_and_update().clone();
            let exposure = match self.reauthorize(&view) {
                Ok(exposure) => exposure,
                Err(refusal) => return refusal,
            };
            on_view(&view);
            let cookie_expires_at = self.identity.expires_at.filter(|at| *at > clock::now());
            let closed_from = view.sandbox.as_ref().and_then(|sandbox| sandbox.closed_from);
            let ends = [policy::expires_at(&view, exposure), cookie_expires_at, closed_from];
            let next_expiry = ends.into_iter().flatten().min();
            tokio::select! {
                _ = views.changed() => {}
                () = clock::sleep_until(next_expiry) => {}
            }
        }
    }

    /// Waits until this pod is no longer the sandbox's.
    pub async fn pod_changed(&self, peer: &Peer) {
        // The sender is in the backend, so the channel cannot close.
        let _ = self.backend.view.subscribe().wait_for(|view| view.peer.as_deref() != Some(peer)).await;
    }

    /// Waits until the pod or this replica is going away, which is when to close a stream that its client will reopen.
    pub async fn pod_changed_or_draining(&self, peer: &Peer) {
        self.proxy.draining.run_until_cancelled(self.pod_changed(peer)).await;
    }

    /// Counts the request as continuous activity, until the guard is dropped.
    pub fn keep_active(&self) -> ActivityGuard<'_> {
        self.record(ActivityEvent::WaitBegan);
        ActivityGuard { context: self }
    }

    fn record(&self, event: ActivityEvent) {
        if !self.passive {
            recorder::record(&self.proxy, &self.backend, &self.exposure.uid, event);
        }
    }
}

impl RecordActivity for RequestContext {
    fn record_activity(&self) {
        self.record(ActivityEvent::Traffic);
    }
}

/// Keeps a sandbox active while a request waits for it.
pub struct ActivityGuard<'a> {
    context: &'a RequestContext,
}

impl Drop for ActivityGuard<'_> {
    fn drop(&mut self) {
        self.context.record(ActivityEvent::WaitEnded);
    }
}
