//! The client's end of a WebSocket.

use futures::{SinkExt, StreamExt};
use http::HeaderMap;
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{Message, protocol::Role},
};

use super::wait::in_time;

#[derive(Debug)]
pub struct Socket {
    /// The headers of the 101.
    pub headers: HeaderMap,
    stream: WebSocketStream<TokioIo<Upgraded>>,
}

impl Socket {
    pub(super) async fn new(upgraded: Upgraded, headers: HeaderMap) -> Self {
        Self { headers, stream: WebSocketStream::from_raw_socket(TokioIo::new(upgraded), Role::Client, None).await }
    }

    /// Sends a message and returns the next one, or what came in its place.
    pub async fn try_ask(&mut self, text: &str) -> Result<String, String> {
        match self.exchange(Message::text(text)).await? {
            Message::Text(text) => Ok(text.to_string()),
            other => Err(format!("{other:?}")),
        }
    }

    pub async fn ask(&mut self, text: &str) -> String {
        self.try_ask(text).await.unwrap_or_else(|error| panic!("no answer to {text:?}: {error}"))
    }

    pub async fn send(&mut self, text: &str) {
        self.stream.send(Message::text(text)).await.unwrap();
    }

    /// The next text message.
    pub async fn receive(&mut self) -> String {
        loop {
            match in_time("a WebSocket message", self.stream.next()).await {
                Some(Ok(Message::Text(text))) => return text.to_string(),
                Some(Ok(Message::Ping(_))) => {}
                other => panic!("expected text, got {other:?}"),
            }
        }
    }

    /// The handshake, as the echo app saw it.
    pub async fn describe(&mut self) -> Value {
        serde_json::from_str(&self.ask("describe").await).unwrap()
    }

    /// Whether a ping is answered.
    pub async fn ping(&mut self) -> bool {
        matches!(self.exchange(Message::Ping("ping".into())).await, Ok(Message::Pong(_)))
    }

    /// Waits for the end, and returns the code of its Close frame; `None` if the connection was just cut.
    pub async fn closed(mut self) -> Option<u16> {
        let end = async {
            loop {
                if let Message::Close(frame) = self.stream.next().await?.ok()? {
                    return Some(frame.map_or(1005, |frame| frame.code.into()));
                }
            }
        };
        in_time("the WebSocket to close", end).await
    }

    async fn exchange(&mut self, message: Message) -> Result<Message, String> {
        self.stream.send(message).await.map_err(|error| error.to_string())?;
        let answer = in_time("a WebSocket message", self.stream.next()).await;
        answer.ok_or("the socket has closed")?.map_err(|error| error.to_string())
    }
}
