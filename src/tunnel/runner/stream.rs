//! Reads the messages of a call that is answered by a stream.

use http_body_util::BodyExt;
use hyper::body::Incoming;
use serde::de::DeserializeOwned;

use super::{
    failure::Failure,
    frames::{Decoder, Trailer},
};

/// Dropping it ends the call.
pub struct Messages {
    body: Incoming,
    decoder: Decoder,
}

impl Messages {
    pub(super) fn new(body: Incoming) -> Self {
        Self { body, decoder: Decoder::default() }
    }

    /// Returns the next message, and fails at the stream's end. This is cancel safe.
    pub async fn next<T: DeserializeOwned>(&mut self) -> Result<T, Failure> {
        // The parser's own words would quote the guest.
        let garbled = |_| Failure::lost("its stream made no sense");
        loop {
            match self.decoder.next_frame()? {
                Some(frame) if frame.is_last => {
                    let Trailer { error } = serde_json::from_slice(&frame.json).map_err(garbled)?;
                    return Err(error.map_or_else(|| Failure::lost("its stream ended early"), Failure::distrusted));
                }
                Some(frame) => return serde_json::from_slice(&frame.json).map_err(garbled),
                None => {}
            }
            let piece = self.body.frame().await.ok_or_else(|| Failure::lost("its stream was cut"))?;
            self.decoder.feed(&piece.map_err(Failure::lost)?.into_data().unwrap_or_default());
        }
    }
}
