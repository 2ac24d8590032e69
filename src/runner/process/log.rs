//! The end of a process's output, kept for those who join late. An offset counts the bytes of all its streams.

use std::collections::VecDeque;

/// How much is kept.
pub const CAPACITY: usize = 1 << 20;
/// Small writes are gathered into chunks of up to this size.
const GATHER_SIZE: usize = 16 << 10;
/// What a chunk costs beside its bytes, so that streams that take turns byte by byte stay within the capacity.
const CHUNK_COST: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stream {
    Stdout,
    Stderr,
    Terminal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Chunk {
    pub offset: u64,
    pub stream: Stream,
    pub bytes: Vec<u8>,
}

impl Chunk {
    pub fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }

    fn cost(&self) -> usize {
        CHUNK_COST + self.bytes.len()
    }
}

#[derive(Default)]
pub struct Log {
    chunks: VecDeque<Chunk>,
    cost: usize,
}

impl Log {
    /// How many bytes have been written in all.
    pub fn written(&self) -> u64 {
        self.chunks.back().map_or(0, Chunk::end)
    }

    /// How much memory it holds.
    pub fn cost(&self) -> usize {
        self.cost
    }

    pub fn push(&mut self, stream: Stream, bytes: &[u8]) {
        self.cost += bytes.len();
        match self.chunks.back_mut() {
            Some(last) if last.stream == stream && last.bytes.len() + bytes.len() <= GATHER_SIZE => {
                last.bytes.extend(bytes)
            }
            _ => {
                self.cost += CHUNK_COST;
                self.chunks.push_back(Chunk { offset: self.written(), stream, bytes: bytes.into() });
            }
        }
    }

    /// Drops the oldest output beyond `capacity`, but nothing from `needed_from` on.
    pub fn trim(&mut self, capacity: usize, needed_from: Option<u64>) {
        while let Some(oldest) = self.chunks.front()
            && self.cost - oldest.cost() >= capacity
            && needed_from.is_none_or(|from| oldest.end() <= from)
        {
            self.cost -= oldest.cost();
            self.chunks.pop_front();
        }
    }

    /// Returns what follows `from`, or the oldest output that is left if that has been dropped.
    pub fn read(&self, from: u64) -> Option<Chunk> {
        let chunk = self.chunks.get(self.chunks.partition_point(|chunk| chunk.end() <= from))?;
        let offset = chunk.offset.max(from);
        Some(Chunk { offset, stream: chunk.stream, bytes: chunk.bytes[(offset - chunk.offset) as usize..].into() })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures;

    const SMALL: usize = 500;

    /// Each byte, with the stream that it came by.
    type Written = Vec<(Stream, u8)>;

    fn writes() -> impl Strategy<Value = Vec<(Stream, Vec<u8>)>> {
        let stream = prop_oneof![Just(Stream::Stdout), Just(Stream::Stderr)];
        prop::collection::vec((stream, prop::collection::vec(any::<u8>(), 1..200)), 0..40)
    }

    fn tagged(stream: Stream, bytes: &[u8]) -> Written {
        bytes.iter().map(|byte| (stream, *byte)).collect()
    }

    proptest! {
        #![proptest_config(fixtures::seeded())]

        #[test]
        fn a_replay_is_the_exact_end_of_the_output_after_at_most_one_gap(writes in writes(), start: prop::sample::Index) {
            let mut log = Log::default();
            let mut all = Written::new();
            for (stream, bytes) in &writes {
                log.push(*stream, bytes);
                log.trim(SMALL, None);
                all.extend(tagged(*stream, bytes));
                prop_assert!(log.cost() < SMALL + log.chunks[0].cost());
            }
            prop_assert_eq!(log.written(), all.len() as u64);

            let from = start.index(all.len() + 1) as u64;
            let resumed_at = log.read(from).map_or(from, |first| first.offset);
            prop_assert!(resumed_at == from || log.cost() >= SMALL, "a gap while there was room");
            let mut replayed = Written::new();
            while let Some(chunk) = log.read(resumed_at + replayed.len() as u64) {
                replayed.extend(tagged(chunk.stream, &chunk.bytes));
            }
            prop_assert_eq!(&replayed[..], &all[resumed_at as usize..]);
        }

        #[test]
        fn a_reader_that_is_waited_for_misses_nothing(writes in writes(), pace in 1..8_usize) {
            let mut log = Log::default();
            let mut all = Written::new();
            let mut read = Written::new();
            for (index, (stream, bytes)) in writes.iter().enumerate() {
                log.push(*stream, bytes);
                log.trim(SMALL, Some(read.len() as u64));
                all.extend(tagged(*stream, bytes));
                if index % pace == 0 {
                    let chunk = log.read(read.len() as u64).unwrap();
                    read.extend(tagged(chunk.stream, &chunk.bytes));
                }
            }
            while let Some(chunk) = log.read(read.len() as u64) {
                read.extend(tagged(chunk.stream, &chunk.bytes));
            }
            prop_assert_eq!(read, all);
        }
    }
}
