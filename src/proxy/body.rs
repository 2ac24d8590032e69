//! Bodies on their way through. Each frame is passed on as it comes, and counts as activity.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use futures::future::BoxFuture;
use http_body::{Body, Frame, SizeHint};
use hyper::body::Incoming;

use super::{connection::Exchange, visit::Visit};
use crate::request_body::RequestBody;

type Error = Box<dyn std::error::Error + Send + Sync>;

/// How a response is ended before the app ends it.
pub enum Ending {
    /// As if it were complete.
    Clean,
    /// So that the client can tell that it is not.
    Cut,
}

/// A body in either direction.
pub struct Passing<B = RequestBody<Exchange>> {
    /// None for a request that has none.
    pub inner: Option<B>,
    pub visit: Arc<Visit>,
    pub _exchange: Exchange,
}

impl<B: Body<Data = Bytes, Error = hyper::Error> + Unpin> Body for Passing<B> {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        let Some(inner) = &mut self.inner else { return Poll::Ready(None) };
        let frame = ready!(Pin::new(inner).poll_frame(cx));
        if let Some(Ok(_)) = frame {
            self.visit.touch();
        }
        Poll::Ready(frame.map(|frame| frame.map_err(Error::from)))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.as_ref().is_none_or(Body::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.as_ref().map_or(SizeHint::with_exact(0), Body::size_hint)
    }
}

/// A response that ends early when `ending` says so.
pub struct ResponseBody {
    pub inner: Passing<Incoming>,
    pub ending: Option<BoxFuture<'static, Ending>>,
    pub is_new: bool,
}

impl Body for ResponseBody {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Error>>> {
        // Most bodies come whole with their head, and watching for an ending would cost more than sending them.
        if std::mem::take(&mut self.is_new)
            && let Poll::Ready(frame) = Pin::new(&mut self.inner).poll_frame(cx)
        {
            return Poll::Ready(frame);
        }
        if let Some(Poll::Ready(ending)) = self.ending.as_mut().map(|ending| ending.as_mut().poll(cx)) {
            (self.ending, self.inner.inner) = (None, None);
            if let Ending::Cut = ending {
                return Poll::Ready(Some(Err("access has ended".into())));
            }
        }
        Pin::new(&mut self.inner).poll_frame(cx)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.size_hint()
    }
}
