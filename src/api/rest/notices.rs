//! Turns a process's progress into the messages that its streams carry.

use futures::{Stream, StreamExt, stream};
use serde_json::{Value, json};

use crate::{
    ops::Process,
    tunnel::runner::{
        messages::Blob,
        watch::{Progress, Watch},
    },
};

#[derive(Debug, PartialEq)]
pub struct Notice {
    /// stdout, stderr, gap, exit or error.
    pub event: &'static str,
    /// From where to ask, for all that follows this.
    pub id: u64,
    pub data: Value,
}

/// Ends after `exit` or `error`.
pub fn of(watch: Watch) -> impl Stream<Item = Notice> + Send {
    let batches = stream::unfold(Some((watch, Joiner::default())), async |state| {
        let (mut watch, mut joiner) = state?;
        match watch.next().await {
            Ok(progress) => {
                let goes_on = !matches!(progress, Progress::Ended(_));
                let notices = joiner.add(progress, watch.cursor);
                Some((notices, goes_on.then_some((watch, joiner))))
            }
            Err(failure) => {
                let id = watch.cursor - joiner.partial.len() as u64;
                Some((vec![Notice { event: "error", id, data: json!(Process::error(failure).body()) }], None))
            }
        }
    });
    batches.flat_map(stream::iter)
}

/// Holds back the start of a character until its rest comes, so that text is not taken for binary where it was cut.
#[derive(Default)]
struct Joiner {
    partial: Vec<u8>,
    event: &'static str,
    /// The cursor after `partial`.
    cursor: u64,
}

impl Joiner {
    /// `cursor` is the one after this progress.
    fn add(&mut self, progress: Progress, cursor: u64) -> Vec<Notice> {
        let notice = |event, data| Notice { event, id: cursor, data };
        let (event, bytes) = match progress {
            Progress::Stdout(bytes) => ("stdout", bytes),
            Progress::Stderr(bytes) => ("stderr", bytes),
            Progress::Gap(bytes) => {
                return self.flush().into_iter().chain([notice("gap", json!({"bytes": bytes}))]).collect();
            }
            Progress::Ended(end) => {
                let exit = notice("exit", json!({"exit_code": end.shell_code(), "timed_out": end.timed_out}));
                return self.flush().into_iter().chain([exit]).collect();
            }
        };
        let earlier = if event == self.event { None } else { self.flush() };
        let mut whole = std::mem::take(&mut self.partial);
        whole.extend(bytes);
        if let Err(error) = std::str::from_utf8(&whole)
            && error.error_len().is_none()
        {
            *self = Self { partial: whole.split_off(error.valid_up_to()), event, cursor };
        }
        earlier.into_iter().chain(output(event, cursor - self.partial.len() as u64, whole)).collect()
    }

    fn flush(&mut self) -> Option<Notice> {
        output(self.event, self.cursor, std::mem::take(&mut self.partial))
    }
}

fn output(event: &'static str, id: u64, bytes: Vec<u8>) -> Option<Notice> {
    let data = match String::from_utf8(bytes) {
        Ok(text) if text.is_empty() => return None,
        Ok(text) => json!({"text": text}),
        Err(binary) => json!({"base64": Blob(binary.into_bytes())}),
    };
    Some(Notice { event, id, data })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{fixtures, tunnel::runner::messages::End};

    fn notices(bytes: &[u8], piece_size: usize) -> Vec<Notice> {
        let mut joiner = Joiner::default();
        let mut cursor = 0;
        let mut notices = Vec::new();
        for piece in bytes.chunks(piece_size) {
            cursor += piece.len() as u64;
            notices.extend(joiner.add(Progress::Stdout(piece.into()), cursor));
        }
        notices.extend(joiner.add(Progress::Ended(End::default()), cursor));
        assert_eq!(notices.pop().map(|last| last.event), Some("exit"));
        notices
    }

    proptest! {
        #![proptest_config(fixtures::seeded())]

        #[test]
        fn text_stays_text_wherever_it_is_cut(text: String, piece_size in 1..9_usize) {
            let notices = notices(text.as_bytes(), piece_size);
            let joined: Option<String> = notices.iter().map(|notice| notice.data["text"].as_str()).collect();
            prop_assert_eq!(joined, Some(text));
        }

        #[test]
        fn every_byte_arrives_and_each_id_counts_those_before_it(bytes: Vec<u8>, piece_size in 1..9_usize) {
            let mut arrived = Vec::new();
            for Notice { id, mut data, .. } in notices(&bytes, piece_size) {
                match data["text"].as_str() {
                    Some(text) => arrived.extend(text.bytes()),
                    None => arrived.extend(serde_json::from_value::<Blob>(data["base64"].take()).unwrap().0),
                }
                prop_assert_eq!(id, arrived.len() as u64);
            }
            prop_assert_eq!(arrived, bytes);
        }
    }
}
