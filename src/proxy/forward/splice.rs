//! Relays bytes between a client and its app, for an upgraded connection or a raw TCP one.

use std::{io, time::Duration};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::timeout,
};

use super::websocket::{self, FrameTracker, GOING_AWAY, POLICY_VIOLATION};
use crate::{
    proxy::{
        admit::context::RequestContext,
        protocol::{body::RecordActivity, reply::LocalReply},
    },
    serve::socket::ResetAware,
    tunnel::Peer,
};

const BUFFER_SIZE: usize = 16 * 1024;
/// How long a client gets to answer a close before its connection is dropped.
const CLOSE_TIMEOUT: Duration = Duration::from_millis(250);

/// One direction of a relay.
struct Direction {
    /// Set only for a WebSocket, whose pings are not activity.
    frames: Option<FrameTracker>,
    mid_write: bool,
}

impl Direction {
    fn new(is_websocket: bool) -> Self {
        Self { frames: is_websocket.then(FrameTracker::default), mid_write: false }
    }

    /// Returns whether a close frame can be sent now without landing inside another frame.
    fn can_send_close(&self) -> bool {
        !self.mid_write && self.frames.as_ref().is_some_and(FrameTracker::is_between_frames)
    }

    async fn copy(
        &mut self,
        context: &RequestContext,
        mut from: impl AsyncRead + Unpin,
        mut to: impl AsyncWrite + Unpin,
    ) -> io::Result<()> {
        let mut buffer = vec![0; BUFFER_SIZE];
        loop {
            let length = from.read(&mut buffer).await?;
            if length == 0 {
                // The other direction goes on, so half-close works.
                return to.shutdown().await;
            }
            if self.frames.as_mut().is_none_or(|frames| frames.feed(&buffer[..length])) {
                context.record_activity();
            }
            self.mid_write = true;
            to.write_all(&buffer[..length]).await?;
            // TLS holds back what the socket has no room for.
            to.flush().await?;
            self.mid_write = false;
        }
    }
}

/// Relays until both directions have ended, access ends or the pod goes away. Returns whether both ended cleanly.
pub async fn relay(
    context: &RequestContext,
    peer: &Peer,
    client: impl AsyncRead + AsyncWrite + Unpin,
    app: impl AsyncRead + AsyncWrite + Unpin,
    is_websocket: bool,
) -> bool {
    let (mut from_client, mut to_client) = tokio::io::split(ResetAware::new(client));
    let (from_app, to_app) = tokio::io::split(ResetAware::new(app));
    let mut upload = Direction::new(is_websocket);
    let mut download = Direction::new(is_websocket);
    let both = async {
        tokio::try_join!(
            upload.copy(context, &mut from_client, to_app),
            download.copy(context, from_app, &mut to_client)
        )
    };
    let close_code = tokio::select! {
        // These come first, since an app that is being killed closes its connections as if it had finished.
        biased;
        reply = context.access_ended() => if reply == LocalReply::Stopped { GOING_AWAY } else { POLICY_VIOLATION },
        () = context.pod_changed_or_draining(peer), if is_websocket => GOING_AWAY,
        () = context.pod_changed(peer) => GOING_AWAY,
        relayed = both => return relayed.is_ok(),
    };
    if !is_websocket {
        return false;
    }
    let closing = async {
        if download.can_send_close() {
            to_client.write_all(&websocket::close_frame(close_code)).await?;
        }
        to_client.shutdown().await?;
        // Closing with unread input would send a reset, which can overtake the close frame.
        tokio::io::copy(&mut from_client, &mut tokio::io::sink()).await
    };
    let _ = timeout(CLOSE_TIMEOUT, closing).await;
    false
}
