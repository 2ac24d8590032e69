//! Connect's framing of a stream: a byte of flags, the length in four bytes, and that much JSON.

use bytes::{Buf, BufMut, Bytes, BytesMut};
use serde::{Deserialize, Serialize};

use super::failure::Failure;

pub const HEADER_SIZE: usize = 5;
/// The other end may be the guest, so a frame's length is never believed beyond this.
pub const MAX_SIZE: usize = 1 << 20;
const LAST: u8 = 2;

/// What the last frame of a response holds.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Trailer {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<Failure>,
}

#[derive(Debug, PartialEq)]
pub struct Frame {
    /// Whether it holds a [`Trailer`], and not a message.
    pub is_last: bool,
    pub json: Bytes,
}

pub fn message(message: &impl Serialize) -> Bytes {
    encode(0, message)
}

pub fn last(error: Option<Failure>) -> Bytes {
    encode(LAST, &Trailer { error })
}

fn encode(flags: u8, content: &impl Serialize) -> Bytes {
    // No message has a map with other keys than strings, which is all that could fail.
    let json = serde_json::to_vec(content).unwrap_or_default();
    let mut frame = Vec::with_capacity(HEADER_SIZE + json.len());
    frame.put_u8(flags);
    frame.put_u32(u32::try_from(json.len()).unwrap_or(u32::MAX));
    frame.extend(json);
    frame.into()
}

/// Returns whether the frame with this header is the last, and the length of its JSON.
pub fn parse_header([flags, length @ ..]: [u8; HEADER_SIZE]) -> Result<(bool, usize), Failure> {
    let length = u32::from_be_bytes(length) as usize;
    if length > MAX_SIZE {
        return Err(Failure::lost(format!("a message is over {} MiB", MAX_SIZE >> 20)));
    }
    Ok((flags & LAST != 0, length))
}

/// Finds the frames in a stream that comes in pieces of any size.
#[derive(Default)]
pub struct Decoder {
    buffer: BytesMut,
}

impl Decoder {
    pub fn feed(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// Returns `None` until a whole frame has come.
    pub fn next_frame(&mut self) -> Result<Option<Frame>, Failure> {
        let Some(header) = self.buffer.first_chunk() else { return Ok(None) };
        let (is_last, length) = parse_header(*header)?;
        if self.buffer.len() < HEADER_SIZE + length {
            return Ok(None);
        }
        self.buffer.advance(HEADER_SIZE);
        Ok(Some(Frame { is_last, json: self.buffer.split_to(length).freeze() }))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures;

    proptest! {
        #![proptest_config(fixtures::seeded())]

        #[test]
        fn messages_come_out_whole_however_the_stream_is_cut(texts: Vec<String>, piece_size in 1..40_usize) {
            let stream: Vec<u8> = texts.iter().map(message).chain([last(None)]).flatten().collect();
            let mut decoder = Decoder::default();
            let mut frames = Vec::new();
            for piece in stream.chunks(piece_size) {
                decoder.feed(piece);
                frames.extend(std::iter::from_fn(|| decoder.next_frame().unwrap()));
            }
            prop_assert_eq!(frames.pop(), Some(Frame { is_last: true, json: "{}".into() }));
            let read: Vec<String> = frames.iter().map(|frame| serde_json::from_slice(&frame.json).unwrap()).collect();
            prop_assert_eq!(read, texts);
        }

        #[test]
        fn a_length_over_the_limit_is_refused_before_its_content_comes(flags: u8, length: u32) {
            let mut decoder = Decoder::default();
            decoder.feed(&[flags]);
            decoder.feed(&length.to_be_bytes());
            prop_assert_eq!(decoder.next_frame().is_err(), length as usize > MAX_SIZE);
        }
    }
}
