//! Streams a process to one caller: its start, its output and its end.

use std::sync::Arc;

use futures::{Stream, StreamExt, stream};
use tokio::{sync::watch, time::timeout};

use super::{
    log::{self, Chunk},
    running::{Process, State},
};
use crate::{
    runner::activity::{Activity, Waiting},
    tunnel::runner::{
        KEEPALIVE_INTERVAL,
        messages::{Blob, Data, Empty, Event, Output, Started, StreamMessage},
    },
};

pub struct Follower {
    process: Arc<Process>,
    states: watch::Receiver<State>,
    cursor: u64,
    /// Whether the process waits for this follower, so that it misses nothing.
    is_waited_for: bool,
    _waiting: Option<Waiting>,
}

impl Follower {
    /// For the caller who started it. Others share a terminal, so that waits for nobody.
    pub fn of_caller(process: Arc<Process>, activity: &Arc<Activity>) -> Self {
        let mut follower = Self::of_watcher(process, Some(0), activity);
        follower.is_waited_for = !follower.process.has_terminal;
        follower.mark(Some(0));
        follower
    }

    /// For anyone else, from this offset or else from now. One who falls behind gets a gap.
    pub fn of_watcher(process: Arc<Process>, from: Option<u64>, activity: &Arc<Activity>) -> Self {
        let states = process.state.subscribe();
        let cursor = from.unwrap_or(u64::MAX).min(states.borrow().log.written());
        let waiting = (!process.is_prompt).then(|| activity.wait());
        Self { process, states, cursor, is_waited_for: false, _waiting: waiting }
    }

    pub fn into_stream(self) -> impl Stream<Item = StreamMessage> + Send {
        let info = self.process.info();
        let written = self.states.borrow().log.written();
        let start = Started { pid: info.pid, id: info.id, tty: info.tty, written, has_ended: info.end.is_some() };
        let rest = stream::unfold(Some(self), async |follower| {
            let mut follower = follower?;
            let event = follower.next().await;
            let goes_on = event.end.is_none();
            Some((event, goes_on.then_some(follower)))
        });
        stream::iter([Event { start: Some(start), ..Event::default() }])
            .chain(rest)
            .map(|event| StreamMessage { event })
    }

    async fn next(&mut self) -> Event {
        let cursor = self.cursor;
        let has_news = |state: &State| state.log.written() > cursor || state.end.is_some();
        let news = match timeout(KEEPALIVE_INTERVAL, self.states.wait_for(has_news)).await {
            Ok(Ok(state)) => state.log.read(cursor).ok_or_else(|| state.end.clone()),
            _ => return Event { keepalive: Some(Empty {}), ..Event::default() },
        };
        match news {
            Ok(chunk) => {
                self.cursor = chunk.end();
                self.mark(Some(self.cursor));
                Event { data: Some(data(chunk)), ..Event::default() }
            }
            Err(end) => Event { end, ..Event::default() },
        }
    }

    fn mark(&self, caller_at: Option<u64>) {
        if self.is_waited_for {
            self.process.state.send_modify(|state| {
                state.caller_at = caller_at;
                state.trim();
            });
        }
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.mark(None);
    }
}

fn data(Chunk { offset, stream, bytes }: Chunk) -> Data {
    let output = match stream {
        log::Stream::Stdout => Output::Stdout,
        log::Stream::Stderr => Output::Stderr,
        log::Stream::Terminal => Output::Pty,
    };
    Data { offset, output: output(Blob(bytes)) }
}
