//! Reads one process's stream: its start, its output with any gaps, and its end.

use http_body_util::BodyExt;
use hyper::body::Incoming;

use super::{
    failure::Failure,
    frames::{Decoder, Trailer},
    messages::{Blob, Data, End, Event, Output, Started, StreamMessage},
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
    events: Events,
    after_gap: Option<Data>,
}

impl Watch {
    /// Waits for the start. `from` is where the runner was asked to begin.
    pub(super) async fn begin(body: Incoming, from: u64) -> Result<Self, Failure> {
        let mut events = Events { body, decoder: Decoder::default() };
        let started = events.next().await?.start.ok_or_else(|| Failure::lost("its stream began with no start"))?;
        Ok(Self { cursor: from.min(started.written), started, events, after_gap: None })
    }

    /// Nothing follows [`Progress::Ended`]. This is cancel safe.
    pub async fn next(&mut self) -> Result<Progress, Failure> {
        let data = loop {
            if let Some(data) = self.after_gap.take() {
                break data;
            }
            match self.events.next().await? {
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

struct Events {
    body: Incoming,
    decoder: Decoder,
}

impl Events {
    async fn next(&mut self) -> Result<Event, Failure> {
        // The parser's own words would quote the guest.
        let garbled = |_| Failure::lost("its stream made no sense");
        loop {
            match self.decoder.next_frame()? {
                Some(frame) if frame.is_last => {
                    let trailer: Trailer = serde_json::from_slice(&frame.json).map_err(garbled)?;
                    return Err(trailer
                        .error
                        .map_or_else(|| Failure::lost("its stream ended early"), Failure::distrusted));
                }
                Some(frame) => return Ok(serde_json::from_slice::<StreamMessage>(&frame.json).map_err(garbled)?.event),
                None => {}
            }
            let piece = self.body.frame().await.ok_or_else(|| Failure::lost("its stream was cut"))?;
            self.decoder.feed(&piece.map_err(Failure::lost)?.into_data().unwrap_or_default());
        }
    }
}
