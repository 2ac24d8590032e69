//! Reads one process's stream: its start, its output with any gaps, and its end.

use hyper::body::Incoming;

use super::{
    failure::Failure,
    messages::{Blob, Data, End, Event, Output, Started, StreamMessage},
    stream::Messages,
};

/// What a process did next.
#[derive(Debug, PartialEq)]
pub enum Progress {
    /// A terminal's output comes as this too.
    Stdout(Vec<u8>),
    Stderr(Vec<u8>),
    /// The runner no longer has this many bytes of the output.
    Gap(u64),
    Ended(End),
}

pub struct Watch {
    pub started: Started,
    /// How many bytes of the output have been given or skipped. A new watch from here goes on without a seam.
    pub cursor: u64,
    messages: Messages,
    after_gap: Option<Data>,
}

impl Watch {
    /// Waits for the start. `from` is where the runner was asked to begin.
    pub(super) async fn begin(body: Incoming, from: u64) -> Result<Self, Failure> {
        let mut messages = Messages::new(body);
        let StreamMessage { event } = messages.next().await?;
        let started = event.start.ok_or_else(|| Failure::lost("its stream began with no start"))?;
        Ok(Self { cursor: from.min(started.written), started, messages, after_gap: None })
    }

    /// Nothing follows [`Progress::Ended`]. This is cancel safe.
    pub async fn next(&mut self) -> Result<Progress, Failure> {
        let data = loop {
            if let Some(data) = self.after_gap.take() {
                break data;
            }
            match self.messages.next::<StreamMessage>().await?.event {
                Event { data: Some(data), .. } => break data,
                Event { end: Some(end), .. } => return Ok(Progress::Ended(end)),
                _ => {}
            }
        };
        if data.offset > self.cursor {
            let missed = data.offset - self.cursor;
            self.cursor = data.offset;
            self.after_gap = Some(data);
            return Ok(Progress::Gap(missed));
        }
        let (Output::Stdout(bytes) | Output::Stderr(bytes) | Output::Pty(bytes)) = &data.output;
        self.cursor = self.cursor.saturating_add(bytes.0.len() as u64);
        Ok(match data.output {
            Output::Stdout(Blob(bytes)) | Output::Pty(Blob(bytes)) => Progress::Stdout(bytes),
            Output::Stderr(Blob(bytes)) => Progress::Stderr(bytes),
        })
    }
}
