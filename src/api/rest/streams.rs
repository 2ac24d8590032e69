//! REST for following a command. The handlers' comments are the OpenAPI document's.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::{Request, State},
    response::{
        IntoResponse, Response,
        sse::{Event, KeepAlive, Sse},
    },
};
use bytes::Bytes;
use futures::{SinkExt, Stream, StreamExt, stream::SplitStream};
use http::{HeaderMap, StatusCode, header};
use serde::Deserialize;
use serde_json::json;
use tokio::{
    sync::mpsc,
    time::{interval, timeout},
};
use tokio_tungstenite::tungstenite::{
    Message,
    protocol::{CloseFrame, frame::coding::CloseCode},
};
use tokio_util::sync::CancellationToken;
use utoipa::IntoParams;

use super::notices::{self, Notice};
use crate::{
    api::{
        extract::{BODY_LIMIT, Query, Target},
        state::ApiState,
    },
    ops::{Error, Ops, Process, Result, input},
    rules::reason::Reason,
    serve::websocket::{self, WebSocket},
    tunnel::runner::{messages::Size, watch::Watch},
};

const PING_INTERVAL: Duration = Duration::from_secs(15);
/// In messages.
const INPUT_BACKLOG: usize = 16;
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct FromQuery {
    /// The id of the last event that the caller has had. The default is to start from the beginning.
    from: Option<String>,
}

/// What a WebSocket's client may send as text. A binary message is input.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Command {
    Input(String),
    Resize(Size),
    Signal(String),
    CloseInput(bool),
}

/// A client that reconnects sends the header, and still has its first query.
fn position(headers: &HeaderMap, query: &FromQuery) -> Result<u64> {
    let last_event = headers.get("last-event-id").and_then(|id| id.to_str().ok());
    let invalid = |_| Error::in_field(Reason::InvalidRequest, "from", "must be an event's id, as must Last-Event-ID");
    last_event.or(query.from.as_deref()).map_or(Ok(0), |id| id.parse().map_err(invalid))
}

/// Follow a command's output
///
/// Server-sent events, from the start or from `Last-Event-ID`: `stdout` and `stderr` with `text` or `base64`, `gap` with
/// the `bytes` that are no longer kept, and last `exit` with `exit_code` and `timed_out`, or `error`.
#[utoipa::path(get, path = "/{name}/processes/{id}/output", operation_id = "followProcess", params(FromQuery),
    responses((status = 200, description = "The events", content_type = "text/event-stream", body = String)))]
pub async fn output(
    State(state): State<Arc<ApiState>>,
    ops: Ops,
    target: Target,
    Query(query): Query<FromQuery>,
    headers: HeaderMap,
) -> Result<Sse<impl Stream<Item = Result<Event, axum::Error>>>> {
    let (_, watch) = ops.attach(&target.name, &target.id, position(&headers, &query)?).await?;
    let events = notices::of(watch)
        .map(|Notice { event, id, data }| Event::default().event(event).id(id.to_string()).json_data(data));
    Ok(Sse::new(events.take_until(state.draining.clone().cancelled_owned())).keep_alive(KeepAlive::default()))
}

/// Attach to a command, by WebSocket
///
/// Each message from the server is `{"event", "id", "data"}`, as for its output. The client sends input as binary
/// messages, or text messages `{"input": "ls\n"}`, `{"resize": {"cols": 80, "rows": 24}}`, `{"signal": "INT"}` and
/// `{"close_input": true}`.
#[utoipa::path(get, path = "/{name}/processes/{id}/attach", operation_id = "attachProcess", params(FromQuery),
    responses((status = 101, description = "The WebSocket")))]
pub async fn attach(
    State(state): State<Arc<ApiState>>,
    ops: Ops,
    target: Target,
    Query(query): Query<FromQuery>,
    request: Request,
) -> Result<Response> {
    let accept = websocket::accept_key(request.headers());
    let accept = accept
        .ok_or_else(|| Reason::InvalidRequest.because("this route takes a WebSocket: /output takes a plain GET"))?;
    let (process, watch) = ops.attach(&target.name, &target.id, position(request.headers(), &query)?).await?;
    let upgrade = hyper::upgrade::on(request);
    tokio::spawn(async move {
        if let Some(socket) = websocket::open(upgrade, BODY_LIMIT).await {
            relay(socket, &process, watch, &state.draining).await;
        }
    });
    let switch = [(header::CONNECTION, "Upgrade"), (header::UPGRADE, "websocket")];
    Ok((StatusCode::SWITCHING_PROTOCOLS, switch, [(header::SEC_WEBSOCKET_ACCEPT, accept)]).into_response())
}

async fn relay(socket: WebSocket, process: &Process, watch: Watch, draining: &CancellationToken) {
    let (mut to_client, from_client) = socket.split();
    let sending = async {
        let mut notices = std::pin::pin!(notices::of(watch));
        let mut pings = interval(PING_INTERVAL);
        pings.reset();
        loop {
            let message = tokio::select! {
                notice = notices.next() => {
                    let Notice { event, id, data } = notice?;
                    Message::text(json!({"event": event, "id": id, "data": data}).to_string())
                }
                _ = pings.tick() => Message::Ping(Default::default()),
            };
            to_client.send(message).await.ok()?;
        }
    };
    let (code, reason) = tokio::select! {
        None::<()> = sending => (CloseCode::Normal, String::new()),
        refusal = obey(from_client, process) => refusal.map_or((CloseCode::Normal, String::new()), |error| (CloseCode::Policy, error.message)),
        () = draining.cancelled() => (CloseCode::Away, String::new()),
    };
    // A control frame has room for 123 bytes of it.
    let reason = reason[..reason.floor_char_boundary(123)].into();
    let _ = timeout(CLOSE_TIMEOUT, to_client.send(Message::Close(Some(CloseFrame { code, reason })))).await;
}

/// Returns when the client has gone, or with the refusal of a message that is wrong.
async fn obey(mut from_client: SplitStream<WebSocket>, process: &Process) -> Option<Error> {
    // Input waits in a queue of its own, so that a command which reads none can still be signalled. `None` closes it.
    let (input, mut waiting) = mpsc::channel::<Option<Bytes>>(INPUT_BACKLOG);
    let writer = process.clone();
    tokio::spawn(async move {
        // A failure is one that the output tells of, such as the command's end.
        while let Some(next) = waiting.recv().await {
            let _ = match next {
                Some(bytes) => writer.send(&bytes).await,
                None => writer.close_input().await,
            };
        }
    });
    loop {
        let command = match from_client.next().await?.ok()? {
            Message::Text(text) => input::parse(text.as_bytes()).and_then(input::decode),
            Message::Binary(bytes) => {
                input.send(Some(bytes)).await.ok()?;
                continue;
            }
            _ => continue,
        };
        let done = match command {
            Ok(Command::Input(text)) => Ok(input.send(Some(text.into())).await.ok()?),
            Ok(Command::CloseInput(true)) => Ok(input.send(None).await.ok()?),
            Ok(Command::CloseInput(false)) => Ok(()),
            Ok(Command::Resize(size)) => process.resize(size).await,
            Ok(Command::Signal(signal)) => process.signal(&signal).await.map(drop),
            Err(refusal) => Err(refusal),
        };
        if let Some(refusal) = done.err().filter(|error| error.reason == Reason::InvalidRequest) {
            return Some(refusal);
        }
    }
}
