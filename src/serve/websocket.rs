//! The server's end of a WebSocket.

use http::{HeaderMap, HeaderValue, header};
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        handshake::derive_accept_key,
        protocol::{Role, WebSocketConfig},
    },
};

pub type WebSocket = WebSocketStream<TokioIo<Upgraded>>;

/// Returns the value of the answer's `Sec-WebSocket-Accept`, or `None` if the request opens no WebSocket.
pub fn accept_key(request: &HeaderMap) -> Option<HeaderValue> {
    request.get(header::UPGRADE).filter(|protocol| protocol.as_bytes().eq_ignore_ascii_case(b"websocket"))?;
    derive_accept_key(request.get(header::SEC_WEBSOCKET_KEY)?.as_bytes()).try_into().ok()
}

/// Waits until the 101 has been sent. A client that sends a larger message is closed.
pub async fn open(upgrade: OnUpgrade, max_message_size: usize) -> Option<WebSocket> {
    let config = WebSocketConfig::default()
        .read_buffer_size(1024)
        .write_buffer_size(0)
        .max_write_buffer_size(16 * max_message_size)
        .max_frame_size(Some(max_message_size))
        .max_message_size(Some(max_message_size));
    Some(WebSocketStream::from_raw_socket(TokioIo::new(upgrade.await.ok()?), Role::Server, Some(config)).await)
}
