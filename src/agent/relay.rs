//! Copies bytes between a caller and the app or the runner.

use std::{io, time::Duration};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::sleep,
};

use crate::serve::socket::ResetAware;

const SMALL_BUFFER: usize = 8 * 1024;
const LARGE_BUFFER: usize = 256 * 1024;
/// How long the download may go on after the upload has failed.
const UPLOAD_FAILURE_GRACE: Duration = Duration::from_secs(1);

/// Relays until both directions have ended. `on_use` is called before any of the caller's bytes is passed on.
pub async fn relay(
    caller: &mut (impl AsyncRead + AsyncWrite + Unpin),
    app: &mut (impl AsyncRead + AsyncWrite + Unpin),
    on_use: impl Fn(),
) -> io::Result<()> {
    let (from_caller, to_caller) = tokio::io::split(ResetAware::new(caller));
    let (from_app, to_app) = tokio::io::split(ResetAware::new(app));
    let upload = async {
        let sent = copy(from_caller, to_app, on_use).await;
        if sent.is_err() {
            // An app may answer an upload and close without reading it. Its answer is still worth passing on.
            sleep(UPLOAD_FAILURE_GRACE).await;
        }
        sent
    };
    tokio::try_join!(upload, copy(from_app, to_caller, || {})).map(drop)
}

/// Copies with a buffer that is large only while a transfer keeps it full.
async fn copy(mut from: impl AsyncRead + Unpin, mut to: impl AsyncWrite + Unpin, on_data: impl Fn()) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(SMALL_BUFFER);
    while from.read_buf(&mut buffer).await? > 0 {
        on_data();
        to.write_all(&buffer).await?;
        let size = if buffer.len() < SMALL_BUFFER { SMALL_BUFFER } else { LARGE_BUFFER };
        buffer.clear();
        buffer.shrink_to(size);
        buffer.reserve_exact(size);
    }
    to.shutdown().await
}
