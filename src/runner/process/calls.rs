//! The calls about processes.

use std::{io, sync::Arc, time::Duration};

use axum::{Json, Router, extract::State, response::Response, routing::post};
use http::HeaderMap;
use rustix::process::Signal;

use super::{follow::Follower, table::Table};
use crate::{
    runner::{
        context::Context,
        rpc::{self, Framed, Reply, Unary},
    },
    tunnel::runner::{
        failure::Code,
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

pub fn router(context: Context) -> io::Result<Router> {
    let router = Router::new()
        .route(messages::START, post(start))
        .route(messages::CONNECT, post(connect))
        .route(messages::LIST, post(list))
        .route(messages::SEND_INPUT, post(send_input))
        .route(messages::CLOSE_STDIN, post(close_input))
        .route(messages::UPDATE, post(resize))
        .route(messages::SEND_SIGNAL, post(signal));
    Ok(router.with_state(Table::new(context)?))
}

async fn start(State(table): Shared, headers: HeaderMap, Framed(start): Framed<Start>) -> Response {
    let millis = headers.get(messages::TIMEOUT_HEADER).and_then(|millis| millis.to_str().ok()?.parse().ok());
    let started = table.start(&start, millis.map(Duration::from_millis));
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
    let wanted = call.signal.trim_start_matches(messages::SIGNAL_PREFIX);
    let is_wanted = |(name, signal): &(&str, Signal)| *name == wanted || wanted.parse() == Ok(signal.as_raw());
    let Some((_, signal)) = SIGNALS.into_iter().find(is_wanted) else {
        let known = SIGNALS.map(|(name, _)| name).join(", ");
        return Err(Code::InvalidArgument.because(format!("signal: {wanted:?} is not one of {known}")));
    };
    table.find(&process)?.signal(signal).map(done)
}

fn done((): ()) -> Json<Empty> {
    Json(Empty {})
}
