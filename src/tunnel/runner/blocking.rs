//! Connects an HTTP body to a thread that reads or writes files.

use std::{
    io::{self, BufRead, BufWriter, Read, Write},
    pin::pin,
};

use bytes::{Buf, Bytes};
use futures::{FutureExt, Stream, StreamExt, stream};
use tokio::sync::mpsc;

use super::failure::{Code, Failure};

/// Large, since each piece costs a switch between threads.
pub const PIECE_SIZE: usize = 256 << 10;
const PIECES_IN_FLIGHT: usize = 4;

/// Runs file system calls off the runtime's thread.
pub async fn run<T: Send + 'static>(work: impl FnOnce() -> Result<T, Failure> + Send + 'static) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Code::Unknown.because(error.to_string()))?
}

/// Has `work` read a body. If the body is cut or this future is dropped, it meets an error and not an end.
pub async fn consume<T: Send + 'static, E>(
    body: impl Stream<Item = Result<Bytes, E>>,
    work: impl FnOnce(Reader) -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    let (sender, pieces) = mpsc::channel(PIECES_IN_FLIGHT);
    let feeding = async move {
        let mut body = pin!(body);
        loop {
            let Ok(piece) = body.next().await.transpose() else { return };
            let has_ended = piece.is_none();
            if sender.send(piece).await.is_err() || has_ended {
                return;
            }
        }
    };
    let mut working = pin!(run(move || work(Reader { pieces, current: Some(Bytes::new()) })));
    tokio::select! {
        done = &mut working => done,
        () = feeding => working.await,
    }
}

/// Returns what `work` writes as a body, which ends in an error if that fails.
pub fn produce(
    work: impl FnOnce(&mut BufWriter<Writer>) -> io::Result<()> + Send + 'static,
) -> impl Stream<Item = io::Result<Bytes>> + Send {
    let (sender, mut pieces) = mpsc::channel(PIECES_IN_FLIGHT);
    let working = tokio::task::spawn_blocking(move || {
        let mut writer = BufWriter::with_capacity(PIECE_SIZE, Writer { pieces: sender });
        work(&mut writer)?;
        writer.flush()
    });
    let failure =
        working.into_stream().filter_map(async |ended| ended.map_err(io::Error::other).flatten().err().map(Err));
    stream::poll_fn(move |cx| pieces.poll_recv(cx)).map(Ok).chain(failure)
}

pub struct Reader {
    /// `None` marks the body's proper end.
    pieces: mpsc::Receiver<Option<Bytes>>,
    current: Option<Bytes>,
}

impl BufRead for Reader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.current.as_ref().is_some_and(Bytes::is_empty) {
            self.current = self.pieces.blocking_recv().ok_or_else(|| io::Error::other("the transfer was cut"))?;
        }
        Ok(self.current.as_deref().unwrap_or_default())
    }

    fn consume(&mut self, amount: usize) {
        if let Some(current) = &mut self.current {
            current.advance(amount);
        }
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

pub struct Writer {
    pieces: mpsc::Sender<Bytes>,
}

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pieces.blocking_send(Bytes::copy_from_slice(bytes)).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
