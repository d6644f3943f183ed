//! Runs a worker on every thread of a pool, and hands their output on in the order of the input.
//!
//! Each chunk of input gets a short queue of its own, and those queues wait in line. A worker
//! that is far ahead, or whose chunk makes a flood of output, waits for its turn.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender, bounded, select};
use rayon::ThreadPool;

use crate::error::{Error, Result};
use crate::io::output::traits::Piece;

/// Chunks that may be done and unwritten for each thread, so that one slow chunk stalls nobody.
const CHUNKS_A_THREAD: usize = 4;
/// A worker hands its output on when it has this much, even in the middle of a chunk.
const PIECE_BYTES: usize = 2 << 20;

/// Closes when the run ends. Whatever waits for input must wait for this too.
pub type Stop = Receiver<()>;

enum Part<B> {
    More(B),
    Last(Result<B>),
}

/// Where a worker puts the output of one chunk.
pub struct Outlet<'a, B = Vec<u8>> {
    pub bytes: B,
    queue: Sender<Part<B>>,
    spare: &'a Receiver<B>,
    stop: &'a Stop,
}

impl<B: Piece + Default> Outlet<'_, B> {
    /// Call this often enough to bound the memory of a chunk with much output.
    pub fn flush_if_full(&mut self) -> Result<()> {
        if self.bytes.size() < PIECE_BYTES {
            return Ok(());
        }
        let full = std::mem::replace(&mut self.bytes, self.spare.try_recv().unwrap_or_default());
        self.send(Part::More(full))
    }

    fn send(&self, piece: Part<B>) -> Result<()> {
        let sent = select! {
            send(self.queue, piece) -> sent => sent.is_ok(),
            recv(self.stop) -> _ => false,
        };
        if sent { Ok(()) } else { Err(Error::new("the run has ended")) }
    }
}

pub trait Worker<Chunk, B = Vec<u8>> {
    fn work(&mut self, chunk: Chunk, output: &mut Outlet<B>) -> Result<()>;
}

/// Returns the first error in the order of the input.
pub fn run<Chunk, B: Piece + Default, W: Worker<Chunk, B>>(
    pool: &ThreadPool,
    next_chunk: impl FnMut(&Stop) -> Result<Option<Chunk>> + Send,
    new_worker: impl Fn() -> W + Sync,
    mut write: impl FnMut(&B) -> Result<()>,
) -> Result<()> {
    let depth = CHUNKS_A_THREAD * pool.current_num_threads();
    let ((line, turns), (recycle, spare), (running, stop)) =
        (bounded(depth), bounded(depth), bounded(0));
    // Taking the source away closes the line, which tells the writer that all chunks are in it.
    let source = Mutex::new(Some((next_chunk, line)));
    let work = || {
        let mut worker = new_worker();
        loop {
            let mut guard = source.lock().unwrap_or_else(PoisonError::into_inner);
            let Some((next_chunk, line)) = guard.as_mut() else { return };
            let (queue, pieces) = bounded(1);
            let chunk = line.send(pieces).map_or(Ok(None), |()| next_chunk(&stop));
            if !matches!(chunk, Ok(Some(_))) {
                *guard = None;
            }
            drop(guard);
            let mut output = Outlet {
                bytes: spare.try_recv().unwrap_or_default(),
                queue,
                spare: &spare,
                stop: &stop,
            };
            let outcome = chunk
                .and_then(|chunk| chunk.map_or(Ok(()), |chunk| worker.work(chunk, &mut output)));
            let bytes = std::mem::take(&mut output.bytes);
            let _ = output.send(Part::Last(outcome.map(|()| bytes)));
        }
    };
    pool.in_place_scope(|scope| {
        // A panic drops its chunk's queue unfinished, which the writer reports.
        scope.spawn_broadcast(|_, _| drop(catch_unwind(AssertUnwindSafe(&work))));
        let _running: Sender<()> = running;
        for pieces in turns {
            let mut is_last = false;
            while !is_last {
                let piece = pieces
                    .recv()
                    .map_err(|_| Error::new("a worker thread failed; this is a bug in lfmap"))?;
                is_last = matches!(piece, Part::Last(_));
                let mut bytes = match piece {
                    Part::More(bytes) => bytes,
                    Part::Last(outcome) => outcome?,
                };
                write(&bytes)?;
                bytes.clear();
                let _ = recycle.try_send(bytes);
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sys::threads::Pool;

    /// Writes its chunk's number, slowly for some, and fails at 1000 and 2000.
    struct Echo;

    impl Worker<u32> for Echo {
        fn work(&mut self, chunk: u32, output: &mut Outlet) -> Result<()> {
            std::thread::sleep(std::time::Duration::from_micros(u64::from(chunk % 7) * 100));
            assert_ne!(chunk, 1000, "a bug");
            if chunk == 2000 {
                return Err(Error::new("bad chunk"));
            }
            output.bytes.extend(chunk.to_le_bytes());
            Ok(())
        }
    }

    fn echo(mut chunks: std::ops::Range<u32>) -> (Result<()>, Vec<u8>) {
        let mut written = Vec::new();
        let write = |bytes: &Vec<u8>| {
            written.extend_from_slice(bytes);
            Ok(())
        };
        (run(&Pool::new(5).unwrap(), |_| Ok(chunks.next()), || Echo, write), written)
    }

    #[test]
    fn output_is_in_order_up_to_the_first_failure() {
        for (chunks, good, message) in [
            (0..200, 0..200, None),
            (900..u32::MAX, 900..1000, Some("worker thread failed")),
            (1900..u32::MAX, 1900..2000, Some("bad chunk")),
        ] {
            let (outcome, written) = echo(chunks);
            assert_eq!(written, good.flat_map(u32::to_le_bytes).collect::<Vec<_>>());
            assert_eq!(
                outcome.err().map(|error| error.to_string().contains(message.unwrap())),
                message.map(|_| true)
            );
        }
    }
}
