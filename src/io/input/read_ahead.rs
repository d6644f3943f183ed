//! Reads a stream on a thread of its own, so that decompressing and parsing overlap.

use std::io::{self, Cursor, Read};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::sys::limits::no_thread;

/// Large enough that handing a piece on costs nothing, and small enough to stay in the L2 cache.
const PIECE_BYTES: usize = 256 << 10;
const PIECES: usize = 4;

pub struct ReadAhead {
    /// A buffer and how much of it is filled, which is nothing at the end of the stream.
    pieces: Receiver<io::Result<(Vec<u8>, usize)>>,
    recycle: Sender<Vec<u8>>,
    current: io::Take<Cursor<Vec<u8>>>,
    ended: bool,
}

impl ReadAhead {
    /// The thread is never joined: it may wait on a pipe for ever.
    pub fn spawn(mut stream: impl Read + Send + 'static) -> io::Result<Self> {
        let ((sender, pieces), (recycle, spare)) = (bounded(PIECES), bounded::<Vec<u8>>(PIECES));
        std::thread::Builder::new()
            .spawn(move || {
                loop {
                    let mut buffer = spare.try_recv().unwrap_or_default();
                    buffer.resize(PIECE_BYTES, 0);
                    let outcome = stream.read(&mut buffer);
                    let is_last = !matches!(outcome, Ok(1..));
                    if sender.send(outcome.map(|filled| (buffer, filled))).is_err() || is_last {
                        return;
                    }
                }
            })
            .map_err(no_thread)?;
        Ok(Self { pieces, recycle, current: Cursor::default().take(0), ended: false })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.current.limit() == 0 && !self.ended {
            let failed = |_| io::Error::other("its decoder failed; this is a bug in lfmap");
            let (buffer, filled) = self.pieces.recv().map_err(failed)??;
            self.ended = filled == 0;
            let used =
                std::mem::replace(&mut self.current, Cursor::new(buffer).take(filled as u64));
            let _ = self.recycle.try_send(used.into_inner().into_inner());
        }
        self.current.read(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Failing;

    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("cut"))
        }
    }

    #[test]
    fn every_byte_arrives_in_order_before_the_end_or_an_error() {
        let mut bytes = vec![0; 11 * PIECE_BYTES + 7];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        let (mut whole, mut cut) = (Vec::new(), Vec::new());
        let mut ahead = ReadAhead::spawn(Cursor::new(bytes.clone())).unwrap();
        ahead.read_to_end(&mut whole).unwrap();
        assert_eq!(ahead.read(&mut [0]).unwrap(), 0);
        let mut ahead = ReadAhead::spawn(Cursor::new(bytes.clone()).chain(Failing)).unwrap();
        assert_eq!(ahead.read_to_end(&mut cut).unwrap_err().to_string(), "cut");
        assert!(whole == bytes && cut == bytes);
    }
}
