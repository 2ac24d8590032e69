//! Calls a runner. One HTTP/2 connection carries any number of calls at once.
//!
//! The runner is the guest's process, so all that it sends is bounded here.

use std::time::Duration;

use bytes::Bytes;
use http::{Method, Request, Response, header::CONTENT_TYPE};
use http_body_util::{BodyExt, Full, Limited, combinators::UnsyncBoxBody};
use hyper::{body::Incoming, client::conn::http2};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;
use tokio::io::{AsyncRead, AsyncWrite};

use super::{
    MAX_HTTP2_FRAME, WINDOW,
    failure::{Code, Failure},
    frames,
    messages::{self, About, AtPath, Blob, Empty, Entries, Entry, FileQuery, ProcessInfo, Pty, Selector, Size, Start},
    stream::Messages,
    watch::Watch,
};

const MAX_LISTING_SIZE: usize = 16 << 20;
const MAX_REPLY_SIZE: usize = 1 << 20;
/// For a call that waits for nothing but the runner itself.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);
/// How much input goes in one call.
const INPUT_PIECE: usize = 256 << 10;
/// A runner that is stopped, or whose node has gone, is noticed within twice this.
const PING_INTERVAL: Duration = Duration::from_secs(30);

/// What is sent. One that ends in an error is not taken for whole.
pub type Upload = UnsyncBoxBody<Bytes, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone)]
pub struct Client {
    sender: http2::SendRequest<Upload>,
}

impl Client {
    /// The connection lasts as long as this, or any call that is under way.
    /// `window` is how much of each answer may be on its way.
    pub async fn over<S>(stream: S, window: u32) -> Result<Self, Failure>
    where
        S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
    {
        let (sender, connection) = http2::Builder::new(TokioExecutor::new())
            .timer(TokioTimer::new())
            .keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_INTERVAL)
            .initial_stream_window_size(window)
            // A stream that nobody reads must leave room for the calls beside it.
            .initial_connection_window_size(2 * WINDOW)
            .max_frame_size(MAX_HTTP2_FRAME)
            .handshake(TokioIo::new(stream))
            .await
            .map_err(Failure::lost)?;
        tokio::spawn(connection);
        Ok(Self { sender })
    }

    /// Starts a process. Unless it has a terminal, it waits for this watch to be read, as for a pipe, or dropped.
    pub async fn start(&self, start: &Start, timeout: Option<Duration>) -> Result<Watch, Failure> {
        let mut request = stream_request(messages::START, start)?;
        if let Some(timeout) = timeout {
            let millis = u64::try_from(timeout.as_millis()).unwrap_or(u64::MAX);
            request.headers_mut().insert(messages::TIMEOUT_HEADER, millis.into());
        }
        self.begin(request, 0).await
    }

    /// Follows a process, from this many bytes into its output.
    pub async fn watch(&self, id: &str, from: u64) -> Result<Watch, Failure> {
        let request = stream_request(messages::CONNECT, &about(id, messages::Connect { from: Some(from) }))?;
        self.begin(request, from).await
    }

    pub async fn processes(&self) -> Result<Vec<ProcessInfo>, Failure> {
        let listed: messages::Processes = promptly(self.call(messages::LIST, &messages::List { ended: true })).await?;
        Ok(listed.processes)
    }

    /// Returns once the process has room for all of it.
    pub async fn send_input(&self, id: &str, bytes: &[u8]) -> Result<(), Failure> {
        for piece in bytes.chunks(INPUT_PIECE) {
            let input = messages::Input { stdin: Blob(piece.into()) };
            self.tell(messages::SEND_INPUT, &about(id, messages::SendInput { input })).await?;
        }
        Ok(())
    }

    pub async fn close_input(&self, id: &str) -> Result<(), Failure> {
        self.tell(messages::CLOSE_STDIN, &about(id, Empty {})).await
    }

    pub async fn resize(&self, id: &str, size: Size) -> Result<(), Failure> {
        self.tell(messages::UPDATE, &about(id, messages::Update { pty: Pty { size } })).await
    }

    /// Sends the signal with this name, such as `TERM`, to the process's whole group.
    pub async fn signal(&self, id: &str, name: &str) -> Result<(), Failure> {
        let signal = format!("{}{name}", messages::SIGNAL_PREFIX);
        promptly(self.tell(messages::SEND_SIGNAL, &about(id, messages::SendSignal { signal }))).await
    }

    /// Stops the user's processes. They stay so until the stream ends or is dropped.
    pub async fn pause(&self, only_if_idle: bool) -> Result<(messages::Paused, Messages), Failure> {
        let request = stream_request(messages::PAUSE, &messages::PauseRequest { only_if_idle })?;
        promptly(async {
            let mut stream = Messages::new(self.send(request).await?.into_body());
            Ok((stream.next().await?, stream))
        })
        .await
    }

    pub async fn stat(&self, path: &str) -> Result<Entry, Failure> {
        let found: messages::Stat = promptly(self.call(messages::STAT, &AtPath { path: path.into() })).await?;
        Ok(found.entry)
    }

    pub async fn list(&self, path: &str) -> Result<Entries, Failure> {
        promptly(self.call(messages::LIST_DIR, &AtPath { path: path.into() })).await
    }

    pub async fn remove(&self, path: &str) -> Result<(), Failure> {
        self.tell(messages::REMOVE, &AtPath { path: path.into() }).await
    }

    /// `route` is that of files or of trees.
    pub async fn download(&self, route: &str, query: &FileQuery) -> Result<Incoming, Failure> {
        let request = request(Method::GET, &with_query(route, query), "application/octet-stream", full(Bytes::new()))?;
        Ok(self.send(request).await?.into_body())
    }

    /// Returns the entry that was written.
    pub async fn upload(&self, route: &str, query: &FileQuery, body: Upload) -> Result<Entry, Failure> {
        let request = request(Method::POST, &with_query(route, query), "application/octet-stream", body)?;
        let [written] = read_json(self.send(request).await?, MAX_REPLY_SIZE).await?;
        Ok(written)
    }

    async fn begin(&self, request: Request<Upload>, from: u64) -> Result<Watch, Failure> {
        promptly(async { Watch::begin(self.send(request).await?.into_body(), from).await }).await
    }

    async fn tell(&self, route: &str, message: &impl Serialize) -> Result<(), Failure> {
        self.call(route, message).await.map(|Empty {}| ())
    }

    async fn call<T: DeserializeOwned>(&self, route: &str, message: &impl Serialize) -> Result<T, Failure> {
        let request = request(Method::POST, route, "application/json", full(json!(message).to_string().into()))?;
        let limit = if route == messages::LIST_DIR { MAX_LISTING_SIZE } else { MAX_REPLY_SIZE };
        read_json(self.send(request).await?, limit).await
    }

    async fn send(&self, request: Request<Upload>) -> Result<Response<Incoming>, Failure> {
        let response = self.sender.clone().send_request(request).await.map_err(Failure::lost)?;
        if response.status().is_success() {
            return Ok(response);
        }
        Err(read_json::<Failure>(response, MAX_REPLY_SIZE).await?.distrusted())
    }
}

pub fn full(bytes: Bytes) -> Upload {
    Full::new(bytes).map_err(Into::into).boxed_unsync()
}

fn about<T>(id: &str, call: T) -> About<T> {
    About { process: Selector::Id(id.into()), call }
}

fn with_query(route: &str, FileQuery { path, offset, mode, name }: &FileQuery) -> String {
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    query.append_pair("path", path).append_pair("offset", &offset.to_string());
    query.extend_pairs(mode.map(|mode| ("mode", mode.to_string())));
    query.extend_pairs(name.iter().map(|name| ("name", name)));
    format!("{route}?{}", query.finish())
}

fn stream_request(route: &str, message: &impl Serialize) -> Result<Request<Upload>, Failure> {
    request(Method::POST, route, "application/connect+json", full(frames::message(message)))
}

fn request(method: Method, target: &str, content_type: &str, body: Upload) -> Result<Request<Upload>, Failure> {
    let request = Request::builder().method(method).uri(format!("http://runner{target}"));
    request
        .header(CONTENT_TYPE, content_type)
        .body(body)
        .map_err(|error| Code::InvalidArgument.because(error.to_string()))
}

async fn promptly<T>(call: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let late = |_| Code::Unavailable.because(format!("the sandbox's runner did not answer in {ANSWER_TIMEOUT:?}"));
    tokio::time::timeout(ANSWER_TIMEOUT, call).await.map_err(late)?
}

async fn read_json<T: DeserializeOwned>(response: Response<Incoming>, limit: usize) -> Result<T, Failure> {
    let body = Limited::new(response.into_body(), limit).collect().await.map_err(Failure::lost)?;
    serde_json::from_slice(&body.to_bytes()).map_err(|_| Failure::lost("its answer made no sense"))
}
