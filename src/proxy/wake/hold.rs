//! Gets a request a connection to its app, and holds it while the sandbox wakes. None of the request is sent here.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{Notify, OwnedSemaphorePermit},
    time::{sleep, timeout},
};

use super::{lease, limit::HoldPermit, pause};
use crate::{
    proxy::{
        admit::context::RequestContext,
        protocol::reply::LocalReply,
        state::{
            upstream::{Endpoint, Upstream},
            view::{ExposureView, View},
        },
    },
    rules::clock,
    serve::shutdown,
    tunnel::{DialError, Tunnel, wire::Mode},
};

/// How long a browser shows nothing before it gets the waking page.
const NAVIGATION_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a dev server may take to restart.
const APP_RESTART_WAIT: Duration = Duration::from_secs(2);
/// An agent that is about to listen is tried this often, this many times.
const QUICK_RETRY: Duration = Duration::from_millis(25);
const QUICK_RETRIES: u32 = 200;
const SLOW_RETRY: Duration = Duration::from_millis(500);
/// A replica that is shutting down answers its held requests after this long, while it still can.
const DRAINING_TIMEOUT: Duration = shutdown::DRAIN.saturating_sub(Duration::from_secs(2));

/// A connection to the app.
pub enum Connection<T> {
    Pooled(T),
    /// With the mode that the agent granted.
    New(Tunnel, Mode),
}

/// What a request has once its app can be reached.
pub struct Connected<T> {
    pub upstream: Arc<Upstream>,
    pub connection: Connection<T>,
    /// A request that was held has one. While it is kept, one fewer held request is released to the app.
    pub permit: Option<OwnedSemaphorePermit>,
}

/// Wakes the sandbox if need be, and returns a connection to the app. `take_pooled` may offer one that is already open.
pub async fn wake_and_connect<T>(
    context: &RequestContext,
    is_navigation: bool,
    mode: Mode,
    take_pooled: impl Fn(&Upstream) -> Option<T>,
) -> Result<Connected<T>, LocalReply> {
    let held = Notify::new();
    tokio::select! {
        biased;
        connected = Hold { context, mode, permit: None, held: &held }.run(take_pooled) => connected,
        refusal = context.access_ended() => Err(refusal),
        reply = hold_timed_out(context, is_navigation, &held) => Err(reply),
    }
}

/// Waits until a held request has waited long enough, and returns its reply. A request that is never held has no limit.
async fn hold_timed_out(context: &RequestContext, is_navigation: bool, held: &Notify) -> LocalReply {
    let wake_timeout = context.proxy.settings.proxy.wake_timeout.finite().and_then(|limit| limit.to_std().ok());
    let limit = if is_navigation { NAVIGATION_TIMEOUT } else { wake_timeout.unwrap_or(Duration::MAX) };
    let about_to_exit = async {
        context.proxy.draining.cancelled().await;
        sleep(DRAINING_TIMEOUT).await;
    };
    let _ = timeout(limit, about_to_exit).await;
    held.notified().await;
    if context.backend.current_view().sandbox.as_ref().is_some_and(|sandbox| sandbox.failed) {
        LocalReply::CannotStart
    } else if is_navigation {
        LocalReply::Waking
    } else {
        LocalReply::WakeTimedOut
    }
}

/// One request's way to its app. It counts as held only from the moment that it has to wait.
struct Hold<'a> {
    context: &'a RequestContext,
    /// What a new tunnel is asked to be.
    mode: Mode,
    permit: Option<HoldPermit<'a>>,
    /// Notified once the request is held.
    held: &'a Notify,
}

impl Hold<'_> {
    async fn run<T>(mut self, take_pooled: impl Fn(&Upstream) -> Option<T>) -> Result<Connected<T>, LocalReply> {
        let context = self.context;
        let mut views = context.backend.view.subscribe();
        loop {
            let is_hibernated = views.borrow().sandbox.as_ref().is_some_and(|sandbox| sandbox.is_hibernated());
            if is_hibernated {
                if context.passive {
                    return Err(LocalReply::Hibernated);
                }
                self.mark_held()?;
            }
            if !context.passive {
                lease::wake_or_renew(context).await;
            }
            let view = views.borrow_and_update().clone();
            let exposure = context.reauthorize(&view)?;
            let endpoint =
                Endpoint { channel: exposure.channel(), source: exposure.source_address, tls: exposure.app_tls };
            let Some(upstream) = view.serving_peer().and_then(|peer| context.backend.upstreams.get(peer, endpoint))
            else {
                self.mark_held()?;
                // If nothing changes, the write that asks for the wake may have failed.
                let _ = timeout(SLOW_RETRY, views.changed()).await;
                continue;
            };
            pause::note_use(context, &view);
            // Just after a boot, new requests queue behind those that were held. Later they go straight through.
            if self.is_booting(&view, exposure) && (upstream.is_saturated() || !upstream.has_answered()) {
                self.mark_held()?;
            }
            tokio::select! {
                biased;
                connected = self.connect(&upstream, &take_pooled) => return connected,
                () = context.pod_changed(&upstream.peer) => self.mark_held()?,
            }
        }
    }

    fn is_held(&self) -> bool {
        self.permit.is_some()
    }

    fn mark_held(&mut self) -> Result<(), LocalReply> {
        if !self.is_held() {
            self.permit = Some(HoldPermit::try_acquire(self.context)?);
            self.held.notify_one();
        }
        Ok(())
    }

    /// Returns whether the pod is not ready yet, or became ready lately and its app has not been seen since.
    fn is_booting(&self, view: &View, exposure: &ExposureView) -> bool {
        let boot_time = self.context.proxy.settings.proxy.wake_timeout.finite().unwrap_or_default();
        let ready_at = view.sandbox.as_ref().and_then(|sandbox| sandbox.pod.as_ref()?.ready_at);
        ready_at.is_none_or(|at| exposure.awaiting_app && clock::now() < at + boot_time)
    }

    async fn connect<T>(
        &mut self,
        upstream: &Arc<Upstream>,
        take_pooled: &impl Fn(&Upstream) -> Option<T>,
    ) -> Result<Connected<T>, LocalReply> {
        let context = self.context;
        let mut permit = None;
        let mut failures = 0;
        let connection = loop {
            if self.is_held() && permit.is_none() {
                permit = upstream.acquire_permit().await;
            }
            if let Some(pooled) = take_pooled(upstream) {
                break Connection::Pooled(pooled);
            }
            let keyring = context.proxy.keys.borrow().clone();
            let Endpoint { channel, source, .. } = upstream.endpoint;
            // Boxed, since every request's future would otherwise carry room for it.
            match Box::pin(upstream.peer.dial_in_mode(&keyring, channel, source, APP_RESTART_WAIT, self.mode)).await {
                Ok((tunnel, mode)) => break Connection::New(tunnel, mode),
                Err(DialError::NotListening) if !self.is_held() => return Err(LocalReply::NotListening),
                Err(DialError::NotListening) => {}
                Err(error) => {
                    // The agent may not be listening yet, or may be restarting.
                    if failures == QUICK_RETRIES {
                        tracing::warn!(sandbox = %context.backend.name, %error, "cannot open a tunnel");
                    }
                    self.mark_held()?;
                    failures += 1;
                    sleep(if failures < QUICK_RETRIES { QUICK_RETRY } else { SLOW_RETRY }).await;
                }
            }
        };
        if upstream.mark_answered()
            && let Some(requested_at) = context.backend.wake_requested_at.lock().take()
        {
            context.proxy.metrics.time_to_wake.observe(requested_at.elapsed().as_secs_f64());
        }
        Ok(Connected { upstream: upstream.clone(), connection, permit })
    }
}
