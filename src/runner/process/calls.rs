//! The calls about processes.

use std::{sync::Arc, time::Duration};

use axum::{Json, Router, extract::State, response::Response, routing::post};
use http::HeaderMap;
use rustix::process::Signal;

use super::{follow::Follower, spawn::Terms, table::Table};
use crate::{
    runner::rpc::{self, Framed, Reply, Unary},
    tunnel::runner::{
        failure::{Code, Failure},
        messages::{self, About, Connect, Empty, List, Processes, SendInput, SendSignal, Start, Update},
    },
};

const SIGNALS: [(&str, Signal); 13] = [
    ("HUP", Signal::HUP),
    ("INT", Signal::INT),
    ("QUIT", Signal::QUIT),
    ("ABRT", Signal::ABORT),
    ("KILL", Signal::KILL),
    ("USR1", Signal::USR1),
    ("USR2", Signal::USR2),
    ("PIPE", Signal::PIPE),
    ("TERM", Signal::TERM),
    ("CONT", Signal::CONT),
    ("STOP", Signal::STOP),
    ("TSTP", Signal::TSTP),
    ("WINCH", Signal::WINCH),
];

type Shared = State<Arc<Table>>;

pub fn router(table: Arc<Table>) -> Router {
    routes_by_process().route(messages::START, post(start)).route(messages::SEND_SIGNAL, post(signal)).with_state(table)
}

/// Returns the calls that mean the same to every caller.
pub fn routes_by_process() -> Router<Arc<Table>> {
    Router::new()
        .route(messages::CONNECT, post(connect))
        .route(messages::LIST, post(list))
        .route(messages::SEND_INPUT, post(send_input))
        .route(messages::CLOSE_STDIN, post(close_input))
        .route(messages::UPDATE, post(resize))
}

/// Returns how long a call gives the process that it starts.
pub fn limit_of(headers: &HeaderMap) -> Option<Duration> {
    headers.get(messages::TIMEOUT_HEADER)?.to_str().ok()?.parse().ok().map(Duration::from_millis)
}

async fn start(State(table): Shared, headers: HeaderMap, Framed(start): Framed<Start>) -> Response {
    let directory = table.context.resolve(start.process.cwd.as_deref().unwrap_or_default());
    let terms = Terms { directory, user: None, limit: limit_of(&headers), limit_outlasts_exit: true };
    let started = table.start(&start, &terms);
    rpc::respond_with(started.map(|process| Follower::of_caller(process, &table.context.activity).into_stream()))
}

async fn connect(State(table): Shared, Framed(About { process, call }): Framed<About<Connect>>) -> Response {
    let follow = |process| Follower::of_watcher(process, call.from, &table.context.activity).into_stream();
    rpc::respond_with(table.find(&process).map(follow))
}

async fn list(State(table): Shared, Unary(List { ended }): Unary<List>) -> Json<Processes> {
    let mut processes: Vec<_> = table.all().iter().map(|process| process.info()).collect();
    processes.retain(|process| ended || process.end.is_none());
    processes.sort_by_key(|process| process.started_at);
    Json(Processes { processes })
}

async fn send_input(State(table): Shared, Unary(About { process, call }): Unary<About<SendInput>>) -> Reply<Empty> {
    table.find(&process)?.write(&call.input.stdin.0).await.map(done)
}

async fn close_input(State(table): Shared, Unary(About { process, .. }): Unary<About<Empty>>) -> Reply<Empty> {
    table.find(&process)?.close_input().await.map(done)
}

async fn resize(State(table): Shared, Unary(About { process, call }): Unary<About<Update>>) -> Reply<Empty> {
    table.find(&process)?.resize(call.pty.size).map(done)
}

async fn signal(State(table): Shared, Unary(About { process, call }): Unary<About<SendSignal>>) -> Reply<Empty> {
    let signal = signal_named(&call.signal)?;
    table.find(&process)?.signal(signal).map(done)
}

pub fn signal_named(name: &str) -> Result<Signal, Failure> {
    let wanted = name.trim_start_matches(messages::SIGNAL_PREFIX);
    let is_wanted = |(name, signal): &(&str, Signal)| *name == wanted || wanted.parse() == Ok(signal.as_raw());
    let Some((_, signal)) = SIGNALS.into_iter().find(is_wanted) else {
        let known = SIGNALS.map(|(name, _)| name).join(", ");
        return Err(Code::InvalidArgument.because(format!("signal: {wanted:?} is not one of {known}")));
    };
    Ok(signal)
}

fn done((): ()) -> Json<Empty> {
    Json(Empty {})
}
