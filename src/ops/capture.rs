//! Keeps the beginning and the end of an output, as text.

use std::collections::VecDeque;

/// The longest that a character can be cut short by.
const MAX_PARTIAL: usize = 3;

pub(super) struct Capture {
    /// For each of the two.
    half: usize,
    head: Vec<u8>,
    tail: VecDeque<u8>,
    omitted: u64,
}

impl Capture {
    pub fn new(limit: usize) -> Self {
        Self { half: limit / 2, head: Vec::new(), tail: VecDeque::new(), omitted: 0 }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        let room = if self.omitted == 0 { self.half - self.head.len() } else { 0 };
        let (for_head, rest) = bytes.split_at(room.min(bytes.len()));
        self.head.extend(for_head);
        self.tail.extend(rest);
        let excess = self.tail.len().saturating_sub(self.half);
        self.tail.drain(..excess);
        self.omitted += excess as u64;
    }

    /// Notes that this much was lost on the way here.
    pub fn skip(&mut self, bytes: u64) {
        self.omitted = self.omitted.saturating_add(bytes).saturating_add(self.tail.len() as u64);
        self.tail.clear();
    }

    pub fn is_truncated(&self) -> bool {
        self.omitted > 0
    }

    /// Binary output is described, and not shown.
    pub fn into_text(self) -> String {
        let Self { mut head, tail, omitted, .. } = self;
        let tail = Vec::from(tail);
        let total = omitted.saturating_add((head.len() + tail.len()) as u64);
        let text = if omitted == 0 {
            head.extend(tail);
            text_of(&head).map(String::from)
        } else {
            text_of(&head).zip(text_of(&tail)).map(|(head, tail)| format!("{head}\n[{omitted} bytes left out]\n{tail}"))
        };
        text.unwrap_or_else(|| {
            format!("[{total} bytes that are not UTF-8 text: send them to a file, or through base64]")
        })
    }
}

/// Returns a piece of a stream as text, without the parts of characters at its ends, or `None` if it is binary.
pub fn text_of(bytes: &[u8]) -> Option<&str> {
    let continuations = bytes.iter().take(MAX_PARTIAL).take_while(|byte| *byte & 0xC0 == 0x80).count();
    let bytes = &bytes[continuations..];
    let text = match std::str::from_utf8(bytes) {
        Err(error) if error.error_len().is_none() => std::str::from_utf8(&bytes[..error.valid_up_to()]),
        whole => whole,
    };
    text.ok().filter(|text| !text.contains('\0'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn captured(pieces: &[&[u8]]) -> String {
        let mut capture = Capture::new(8);
        for piece in pieces {
            capture.push(piece);
        }
        capture.into_text()
    }

    #[test]
    fn both_ends_are_kept_and_no_character_is_broken() {
        assert_eq!(captured(&[b"abc\xc3", b"\xa9def"]), "abcédef");
        assert_eq!(captured(&[b"01234", b"56789", b"ab"]), "0123\n[4 bytes left out]\n89ab");
        assert_eq!(captured(&["日本語です".as_bytes()]), "日\n[7 bytes left out]\nす");
    }

    #[test]
    fn binary_is_never_text() {
        for binary in [&b"\x7fELF\0\0"[..], b"d\xe9j\xe0 vu, in Latin-1", b"text, and then \xff\xfe"] {
            assert!(captured(&[binary]).starts_with(&format!("[{} bytes that are not UTF-8", binary.len())));
        }
    }
}
