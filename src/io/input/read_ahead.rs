//! Reads a stream on a thread of its own, so that decompressing and parsing overlap.

use std::io::{self, Cursor, Read};

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded, select};

use super::gzip::NoEndBlock;
use super::integrity::Inquiry;

/// Large enough that handing a piece on costs nothing, and small enough to stay in the L2 cache.
const PIECE_BYTES: usize = 256 << 10;
const PIECES: usize = 4;

/// A buffer and how much of it is filled, which is nothing at the end of the stream.
type Piece = io::Result<(Vec<u8>, usize)>;

pub struct ReadAhead {
    pieces: Receiver<Piece>,
    recycle: Sender<Vec<u8>>,
    current: io::Take<Cursor<Vec<u8>>>,
    ended: bool,
}

/// Sends pieces for as long as they are taken. Returns whether the rest is then asked about.
fn send_pieces(
    mut read: impl FnMut(&mut [u8]) -> io::Result<usize>,
    (sender, spare): (Sender<Piece>, Receiver<Vec<u8>>),
    hurry: &Receiver<()>,
) -> bool {
    loop {
        let mut buffer = spare.try_recv().unwrap_or_default();
        buffer.resize(PIECE_BYTES, 0);
        let outcome = read(&mut buffer);
        let is_last = !matches!(outcome, Ok(1..));
        let piece = outcome.map(|filled| (buffer, filled));
        let sent = select! {
            send(sender, piece) -> sent => sent,
            recv(hurry) -> asked => match asked {
                Ok(()) => return !is_last,
                Err(_) => sender.send(piece),
            },
        };
        if sent.is_err() || is_last {
            return !is_last && hurry.recv().is_ok();
        }
    }
}

impl ReadAhead {
    pub fn spawn(mut stream: impl Read + Send + 'static, inquiry: Inquiry) -> io::Result<Self> {
        let ((sender, pieces), (recycle, spare)) = (bounded(PIECES), bounded(PIECES));
        let Inquiry { hurry, fault, crew } = inquiry;
        let work = move || {
            let mut read = |buffer: &mut [u8]| {
                stream.read(buffer).inspect_err(|cause| {
                    if !NoEndBlock::is(cause) {
                        let _ = fault.try_send(cause.to_string());
                    }
                })
            };
            if send_pieces(&mut read, (sender, spare), &hurry) {
                let mut buffer = vec![0; PIECE_BYTES];
                while hurry.try_recv() == Err(TryRecvError::Empty)
                    && matches!(read(&mut buffer), Ok(1..))
                {}
            }
        };
        crew.spawn(work)?;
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
    use crate::io::input::integrity::Watch;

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
        let unasked = || Watch::default().enlist("".as_ref(), "gzip");
        let (mut whole, mut cut) = (Vec::new(), Vec::new());
        let mut ahead = ReadAhead::spawn(Cursor::new(bytes.clone()), unasked()).unwrap();
        ahead.read_to_end(&mut whole).unwrap();
        assert_eq!(ahead.read(&mut [0]).unwrap(), 0);
        let mut ahead =
            ReadAhead::spawn(Cursor::new(bytes.clone()).chain(Failing), unasked()).unwrap();
        assert_eq!(ahead.read_to_end(&mut cut).unwrap_err().to_string(), "cut");
        assert!(whole == bytes && cut == bytes);
    }
}
