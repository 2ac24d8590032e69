//! The calls about processes that differ for E2B's SDKs.

use std::{collections::BTreeMap, path::Path, sync::Arc};

use axum::{Json, Router, body::Body, extract::State, response::Response, routing::post};
use futures::{StreamExt, stream};
use http::HeaderMap;
use serde::Deserialize;
use serde_json::{Value, json};

use super::account::Account;
use crate::{
    runner::{
        process::{self, Follower, Table, Terms},
        rpc::{self, Framed, Reply, Unary},
    },
    tunnel::runner::{
        e2b::{VARIABLES_HEADER, decode_variables},
        failure::{Code, Failure},
        frames::Decoder,
        messages::{self, About, Empty, SendInput, SendSignal, Start, StreamMessage},
    },
};

type Shared = State<Arc<Table>>;

pub fn router(table: Arc<Table>) -> Router {
    process::routes_by_process()
        .route(messages::START, post(start))
        .route(messages::SEND_SIGNAL, post(signal))
        .route("/process.Process/StreamInput", post(stream_input))
        .with_state(table)
}

async fn start(State(table): Shared, headers: HeaderMap, Framed(mut start): Framed<Start>) -> Response {
    let started = Account::of_call(&headers).and_then(|account| {
        // The SDKs ask for bash whatever the image has.
        if start.process.cmd == "/bin/bash" && !Path::new(&start.process.cmd).exists() {
            start.process.cmd = "/bin/sh".into();
        }
        start.process.envs = variables(&account, &headers).into_iter().chain(start.process.envs.clone()).collect();
        let terms = Terms {
            directory: account.resolve(start.process.cwd.as_deref().unwrap_or_default(), &table.context),
            user: account.user,
            limit: process::limit_of(&headers),
            // Every command has a limit by default, and `server &` must outlive it.
            limit_outlasts_exit: false,
        };
        table.start(&start, &terms)
    });
    let follow = |process| Follower::of_caller(process, &table.context.activity).into_stream().map(as_expected);
    rpc::respond_until_failure(started.map(follow))
}

fn variables(account: &Account, headers: &HeaderMap) -> BTreeMap<String, String> {
    let home = account.home.to_string_lossy().into();
    let identity = [("HOME", home), ("USER", account.name.clone()), ("LOGNAME", account.name.clone())];
    let of_sandbox = headers.get(VARIABLES_HEADER).and_then(|header| header.to_str().ok()).unwrap_or_default();
    identity.map(|(name, value)| (name.into(), value)).into_iter().chain(decode_variables(of_sandbox)).collect()
}

/// The SDKs raise their timeout only for a stream that fails, and take an exit's message from its `error`.
fn as_expected(message: StreamMessage) -> Result<Value, Failure> {
    let Some(end) = &message.event.end else { return Ok(json!(message)) };
    if end.timed_out {
        return Err(Code::DeadlineExceeded.because("the command was killed at its timeout"));
    }
    let status = end.signal.map_or(format!("exit status {}", end.exit_code), |signal| format!("signal {signal}"));
    let error = (end.exit_code != 0).then_some(&status);
    Ok(json!({"event": {"end": {"exitCode": end.exit_code, "exited": end.exited, "status": status, "error": error}}}))
}

async fn signal(State(table): Shared, Unary(About { process, call }): Unary<About<SendSignal>>) -> Reply<Empty> {
    let process = table.find(&process)?;
    if !process.is_running() {
        return Err(Code::NotFound.because("that process has ended"));
    }
    process.signal(process::signal_named(&call.signal)?).map(|()| Json(Empty {}))
}

/// One frame of a stream of input. With neither field, it only keeps the stream alive.
#[derive(Deserialize)]
struct InputEvent {
    start: Option<About<Empty>>,
    data: Option<SendInput>,
}

async fn stream_input(State(table): Shared, body: Body) -> Response {
    rpc::respond_with(pass_on_input(&table, body).await.map(|()| stream::iter([Empty {}])))
}

async fn pass_on_input(table: &Table, body: Body) -> Result<(), Failure> {
    let mut pieces = table.context.as_activity(body.into_data_stream());
    let mut decoder = Decoder::default();
    let mut process = None;
    while let Some(piece) = pieces.next().await {
        decoder.feed(&piece.map_err(Failure::lost)?);
        while let Some(frame) = decoder.next_frame()? {
            let InputEvent { start, data } = rpc::parse(&frame.json)?;
            if let Some(start) = start {
                process = Some(table.find(&start.process)?);
            }
            if let Some(SendInput { input }) = data {
                let no_start = || Code::InvalidArgument.because("the input names no process");
                process.as_ref().ok_or_else(no_start)?.write(&input.stdin.0).await?;
            }
        }
    }
    Ok(())
}
