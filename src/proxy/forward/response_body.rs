//! Streams the app's response to the client, and ends it early if it must not go on.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use futures::{FutureExt, future::BoxFuture};
use http_body::{Body, Frame, SizeHint};
use hyper::body::Incoming;

use crate::{
    proxy::{
        admit::context::RequestContext,
        protocol::body::{BoxError, TrackedBody},
        state::backend::Backend,
        wake::pause,
    },
    tunnel::Peer,
};

/// What a response's head says about how its body may end.
pub(super) struct StreamKind {
    /// The client asks again when the stream ends.
    pub client_reconnects: bool,
    /// Nothing but the close of the app's connection marks the end.
    pub close_delimited: bool,
}

/// How a response is ended before the app ends it.
enum EarlyEnd {
    /// It ends as if it were complete.
    Clean,
    /// It ends with an error, so that the client can tell that it is not complete.
    Abort,
}

/// The pod that sends a response.
struct Source {
    backend: Arc<Backend>,
    peer: Arc<Peer>,
}

impl Source {
    fn is_gone(&self) -> bool {
        self.backend.current_view().peer.as_ref() != Some(&self.peer)
    }
}

/// The body of the app's response, on its way to the client.
pub struct ResponseBody {
    body: TrackedBody<Incoming>,
    early_end: Option<BoxFuture<'static, EarlyEnd>>,
    is_first_poll: bool,
    /// Set only for a body whose end is marked by nothing but a close.
    close_delimited_source: Option<Source>,
}

impl ResponseBody {
    pub(super) fn new(
        body: TrackedBody<Incoming>,
        context: &Arc<RequestContext>,
        peer: Arc<Peer>,
        kind: StreamKind,
    ) -> Self {
        let close_delimited_source =
            kind.close_delimited.then(|| Source { backend: context.backend.clone(), peer: peer.clone() });
        let early_end =
            (!body.is_end_stream()).then(|| early_end(context.clone(), peer, kind.client_reconnects).boxed());
        Self { body, early_end, is_first_poll: true, close_delimited_source }
    }

    fn poll_app(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx));
        // An app that is killed closes its connections as if it had finished.
        if frame.is_none() && self.close_delimited_source.as_ref().is_some_and(Source::is_gone) {
            return Poll::Ready(Some(Err("the pod ended during an answer that has no length".into())));
        }
        Poll::Ready(frame)
    }
}

/// Waits until a stream must end. One whose client reconnects ends as soon as its pod or this replica is going away.
/// Any other is left to finish, unless access ends, and no pause holds it up.
async fn early_end(context: Arc<RequestContext>, peer: Arc<Peer>, client_reconnects: bool) -> EarlyEnd {
    // The SDK never closes a background command's stream, which must not undo a pause at the deadline.
    if context.exposure.is_entrance {
        tokio::select! {
            _ = context.access_ended() => {}
            () = context.pod_changed(&peer) => {}
            () = pause::next_pause(&context) => {}
        }
        return EarlyEnd::Abort;
    }
    if !client_reconnects {
        pause::keep_running(&context).await;
        return EarlyEnd::Abort;
    }
    tokio::select! {
        _ = context.access_ended() => {}
        () = context.pod_changed_or_draining(&peer) => {}
    }
    EarlyEnd::Clean
}

impl Body for ResponseBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        // Most bodies come whole with their head, and watching for an early end would cost more than sending them.
        if std::mem::take(&mut self.is_first_poll)
            && let Poll::Ready(frame) = self.poll_app(cx)
        {
            return Poll::Ready(frame);
        }
        if let Some(early_end) = &mut self.early_end
            && let Poll::Ready(end) = early_end.as_mut().poll(cx)
        {
            self.early_end = None;
            self.body.close();
            return Poll::Ready(match end {
                EarlyEnd::Clean => None,
                EarlyEnd::Abort => Some(Err("access has ended".into())),
            });
        }
        self.poll_app(cx)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
