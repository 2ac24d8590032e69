//! The agent's end of a series of connections on one tunnel.

use std::{convert::Infallible, future::pending, io};

use bytes::{BufMut, BytesMut};
use futures::{Sink, SinkExt, Stream, StreamExt, TryStreamExt};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
};
use tokio_util::codec::{FramedRead, FramedWrite};

use crate::{
    serve::socket::ResetAware,
    tunnel::{
        Tunnel,
        series::{Codec, Content, Frame, MAX_DATA},
    },
};

const SMALL_BUFFER: usize = 8 * 1024;

/// Relays `first` as connection 0, and gets each later one from `connect`, until the caller closes the tunnel.
pub async fn relay<C: Future<Output = Option<TcpStream>>>(
    caller: Tunnel,
    first: TcpStream,
    connect: impl Fn() -> C,
    on_use: impl Fn(),
) -> io::Result<()> {
    let (reader, writer) = tokio::io::split(caller);
    let mut from_caller = FramedRead::new(reader, Codec).inspect(|_| on_use());
    let mut to_caller = FramedWrite::new(writer, Codec);
    let mut buffer = BytesMut::new();
    let mut app = first;
    let mut opening = Frame { connection: 0, content: Content::Data(Default::default()) };
    loop {
        let connection = opening.connection;
        let (from_app, to_app) = tokio::io::split(ResetAware::new(app));
        // A frame is whole in its buffer or absent, so the download can be dropped at any point.
        let next = tokio::select! {
            biased;
            next = upload(opening, &mut from_caller, to_app) => next?,
            Err(error) = download(connection, from_app, &mut to_caller, &mut buffer) => return Err(error),
        };
        let Some(next) = next else { return Ok(()) };
        opening = next;
        let Some(connected) = connect().await else {
            to_caller.send(Frame { connection: opening.connection, content: Content::Refused }).await?;
            // Closing with unread input would send a reset, which can overtake that frame.
            return from_caller.try_for_each(async |_| Ok(())).await;
        };
        app = connected;
    }
}

/// Passes on one connection's frames, and returns the first of the next.
async fn upload(
    mut frame: Frame,
    from_caller: &mut (impl Stream<Item = io::Result<Frame>> + Unpin),
    mut to_app: impl AsyncWrite + Unpin,
) -> io::Result<Option<Frame>> {
    let connection = frame.connection;
    while frame.connection == connection {
        if let Content::Data(data) = frame.content {
            // An app may answer an upload and close without reading it. The download tells how that went.
            let _ = to_app.write_all(&data).await;
        }
        let Some(next) = from_caller.try_next().await? else { return Ok(None) };
        frame = next;
    }
    Ok(Some(frame))
}

async fn download(
    connection: u8,
    mut from_app: impl AsyncRead + Unpin,
    to_caller: &mut (impl Sink<Frame, Error = io::Error> + Unpin),
    buffer: &mut BytesMut,
) -> io::Result<Infallible> {
    let mut room = SMALL_BUFFER;
    let ending = loop {
        buffer.reserve(room);
        match from_app.read_buf(&mut buffer.limit(MAX_DATA)).await {
            Ok(0) => break Content::End,
            Err(_) => break Content::Reset,
            Ok(length) => room = if length < SMALL_BUFFER { SMALL_BUFFER } else { MAX_DATA },
        }
        to_caller.send(Frame { connection, content: Content::Data(buffer.split().freeze()) }).await?;
    };
    to_caller.send(Frame { connection, content: ending }).await?;
    pending().await
}
