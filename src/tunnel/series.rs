//! A tunnel that carries one connection to the app after another, so that a new connection needs no new tunnel.
//!
//! Both directions are [`Frame`]s that bear their connection's number. The caller moves on by sending a new number,
//! and ignores what still comes under the old one. So no request meets the close of an earlier connection.

use std::{
    io,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU8, Ordering},
    },
    task::{Context, Poll, ready},
};

use bytes::{Buf, BufMut, Bytes, BytesMut};
use futures::{SinkExt, StreamExt};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_util::codec::{Decoder, Encoder, Framed};

use super::Tunnel;

/// The connection's number, the kind, and the length in two bytes.
const HEADER_SIZE: usize = 4;
pub const MAX_DATA: usize = u16::MAX as usize;

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub connection: u8,
    pub content: Content,
}

/// The caller sends only data.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// At most [`MAX_DATA`] bytes.
    Data(Bytes),
    /// The app has closed the connection.
    End,
    Reset,
    /// Nothing listens on the port any more.
    Refused,
}

pub struct Codec;

impl Encoder<Frame> for Codec {
    type Error = io::Error;

    fn encode(&mut self, frame: Frame, buffer: &mut BytesMut) -> io::Result<()> {
        let (kind, data) = match &frame.content {
            Content::Data(data) => (0, &data[..]),
            Content::End => (1, &[][..]),
            Content::Reset => (2, &[][..]),
            Content::Refused => (3, &[][..]),
        };
        buffer.put_slice(&[frame.connection, kind]);
        buffer.put_u16(data.len().try_into().map_err(io::Error::other)?);
        buffer.put_slice(data);
        Ok(())
    }
}

impl Decoder for Codec {
    type Item = Frame;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Frame>> {
        let Some(&[connection, kind, high, low]) = buffer.first_chunk() else { return Ok(None) };
        let length = usize::from(u16::from_be_bytes([high, low]));
        if buffer.len() < HEADER_SIZE + length {
            buffer.reserve(HEADER_SIZE + length - buffer.len());
            return Ok(None);
        }
        buffer.advance(HEADER_SIZE);
        let data = buffer.split_to(length).freeze();
        let content = match kind {
            0 => Content::Data(data),
            1 => Content::End,
            3 => Content::Refused,
            _ => Content::Reset,
        };
        Ok(Some(Frame { connection, content }))
    }
}

/// The caller's end, which reads and writes whichever connection is the current one.
pub struct Series {
    frames: Framed<Tunnel, Codec>,
    current: Arc<AtomicU8>,
    unread: Bytes,
}

/// Moves a [`Series`] on, while an HTTP client owns it.
pub struct Reconnect {
    current: Arc<AtomicU8>,
}

impl Reconnect {
    /// What is written from now on goes to the app on a new connection.
    pub fn now(&self) {
        self.current.fetch_add(1, Ordering::SeqCst);
    }
}

impl Series {
    /// The agent made connection 0 when it answered.
    pub fn new(tunnel: Tunnel) -> (Self, Reconnect) {
        let current = Arc::<AtomicU8>::default();
        (
            Self { frames: Framed::new(tunnel, Codec), current: current.clone(), unread: Bytes::new() },
            Reconnect { current },
        )
    }
}

impl AsyncRead for Series {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        while self.unread.is_empty() {
            // The app's own close comes as a frame, so this is the agent's death.
            let frame = ready!(self.frames.poll_next_unpin(cx)).ok_or(io::ErrorKind::ConnectionAborted)??;
            match frame.content {
                _ if frame.connection != self.current.load(Ordering::SeqCst) => {}
                Content::Data(data) => self.unread = data,
                Content::End => return Poll::Ready(Ok(())),
                Content::Reset => return Poll::Ready(Err(io::ErrorKind::ConnectionReset.into())),
                Content::Refused => return Poll::Ready(Err(io::ErrorKind::ConnectionRefused.into())),
            }
        }
        let length = self.unread.len().min(buffer.remaining());
        buffer.put_slice(&self.unread.split_to(length));
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Series {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        ready!(self.frames.poll_ready_unpin(cx))?;
        let data = &bytes[..bytes.len().min(MAX_DATA)];
        let connection = self.current.load(Ordering::SeqCst);
        self.frames.start_send_unpin(Frame { connection, content: Content::Data(Bytes::copy_from_slice(data)) })?;
        Poll::Ready(Ok(data.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.frames.poll_flush_unpin(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.frames.poll_close_unpin(cx)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*};

    use super::*;
    use crate::fixtures::seeded;

    fn frame() -> impl Strategy<Value = Frame> {
        let data = vec(any::<u8>(), 0..700).prop_map(|data| Content::Data(data.into()));
        let content = prop_oneof![data, Just(Content::End), Just(Content::Reset), Just(Content::Refused)];
        (any::<u8>(), content).prop_map(|(connection, content)| Frame { connection, content })
    }

    proptest! {
        #![proptest_config(seeded())]
        #[test]
        fn frames_arrive_as_they_were_sent_however_the_stream_is_cut(sent in vec(frame(), 0..8), piece in 1..900_usize) {
            let mut wire = BytesMut::new();
            for frame in &sent {
                Codec.encode(frame.clone(), &mut wire).unwrap();
            }
            let mut buffer = BytesMut::new();
            let mut received = Vec::new();
            for piece in wire.chunks(piece) {
                buffer.extend_from_slice(piece);
                received.extend(std::iter::from_fn(|| Codec.decode(&mut buffer).unwrap()));
            }
            prop_assert_eq!(received, sent);
        }
    }
}
