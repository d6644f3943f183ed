//! Writes a long file past the page cache (`O_DIRECT`).
//!
//! An ordinary write holds the file's lock while the kernel allocates pages and copies into them,
//! so it is as slow from many threads as from one. Here the caller only copies into a batch, and
//! the disk takes that straight from memory while a second thread waits for it.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::memory::Buffer;

/// One write of this size keeps a disk's queue full.
pub const BATCH_BYTES: usize = 4 << 20;
/// One is filled, one is written, and one evens out their pace.
const BATCHES: usize = 3;
/// A multiple of any usual disk's sector and any usual machine's page.
const ALIGNMENT: u64 = 64 << 10;

/// A buffer, and how much of it is filled.
type Batch = (Buffer<u8>, usize);

/// The same file once more, if it is on a local disk and is not open for appending. Over a
/// network, a direct write would wait for the server.
#[cfg(target_os = "linux")]
fn reopen(file: &File) -> Option<File> {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;

    use rustix::fs::{OFlags, fcntl_getfl, fstatfs};

    /// The magic numbers of ext4, XFS and the overlay that containers put on them.
    const LOCAL: [u32; 3] = [0xef53, 0x5846_5342, 0x794c_7630];
    let fits = file.metadata().ok()?.is_file()
        && !fcntl_getfl(file).ok()?.contains(OFlags::APPEND)
        && LOCAL.contains(&(fstatfs(file).ok()?.f_type as u32));
    // The flag must not be set on a descriptor that other programs share.
    let name = fits.then(|| format!("/proc/self/fd/{}", file.as_raw_fd()))?;
    File::options().write(true).custom_flags(libc::O_DIRECT).open(name).ok()
}

#[cfg(not(target_os = "linux"))]
fn reopen(_: &File) -> Option<File> {
    None
}

/// Writes in order and moves the file's position along, so a run that is killed leaves a whole
/// prefix. A direct write that fails is repeated in the ordinary way, which so judges it.
fn write_batches(
    mut file: File,
    direct: File,
    full: Receiver<Batch>,
    recycle: Sender<Buffer<u8>>,
) -> io::Result<()> {
    for (batch, len) in full {
        let at = file.stream_position()?;
        if len == BATCH_BYTES && direct.write_all_at(&batch, at).is_ok() {
            file.seek(SeekFrom::Start(at + len as u64))?;
        } else {
            file.write_all(&batch[..len])?;
        }
        let _ = recycle.send(batch);
    }
    Ok(())
}

/// Dropping it writes what it holds.
pub struct DirectWriter {
    current: Option<Batch>,
    /// The bytes at which it is handed on: fewer for a first batch that has to reach [`ALIGNMENT`].
    limit: usize,
    spare: Receiver<Buffer<u8>>,
    thread: Option<(Sender<Batch>, JoinHandle<io::Result<()>>)>,
}

impl DirectWriter {
    /// Goes on from the file's position. `None` if the file is of another kind, or memory or a
    /// thread cannot be had.
    pub fn start(file: &File) -> Option<Self> {
        Self::with_direct(file, reopen(file)?)
    }

    fn with_direct(file: &File, direct: File) -> Option<Self> {
        let ((sender, full), (recycle, spare)) = (bounded(BATCHES), bounded(BATCHES));
        for _ in 0..BATCHES {
            recycle.send(Buffer::zeroed(BATCH_BYTES).ok()?).ok()?;
        }
        let mut file = file.try_clone().ok()?;
        let limit = BATCH_BYTES - (file.stream_position().ok()? % ALIGNMENT) as usize;
        let write = move || write_batches(file, direct, full, recycle);
        let thread = std::thread::Builder::new().spawn(write).ok()?;
        Some(Self { current: None, limit, spare, thread: Some((sender, thread)) })
    }

    /// An error may be that of an earlier write.
    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            if self.current.is_none() {
                self.current = self.spare.recv().ok().map(|batch| (batch, 0));
            }
            let Some((batch, len)) = &mut self.current else { break };
            let count = (&mut batch[*len..self.limit]).write(bytes)?;
            (bytes, *len) = (&bytes[count..], *len + count);
            if *len == self.limit && !self.hand_on() {
                break;
            }
        }
        if bytes.is_empty() {
            Ok(())
        } else {
            self.finish().and(Err(io::ErrorKind::WriteZero.into()))
        }
    }

    fn hand_on(&mut self) -> bool {
        self.limit = BATCH_BYTES;
        let batch = self.current.take().zip(self.thread.as_ref());
        batch.is_some_and(|(batch, (sender, _))| sender.send(batch).is_ok())
    }

    /// Waits until all is in the file.
    pub fn finish(&mut self) -> io::Result<()> {
        self.hand_on();
        let Some((sender, thread)) = self.thread.take() else { return Ok(()) };
        drop(sender);
        thread.join().map_err(|_| io::Error::other("its writer failed; this is a bug in lfmap"))?
    }
}

impl Drop for DirectWriter {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_arrives_whether_direct_writes_work_or_fail() {
        let (mut rng, mut bytes) = (fastrand::Rng::with_seed(1), vec![0; 4 * BATCH_BYTES + 77]);
        rng.fill(&mut bytes);
        for (len, works) in [(bytes.len(), true), (BATCH_BYTES, true), (bytes.len(), false)] {
            let mut file = tempfile::NamedTempFile::new().unwrap();
            let start = &bytes[..len % 100];
            file.write_all(start).unwrap();
            let direct = reopen(file.as_file()).unwrap_or_else(|| file.reopen().unwrap());
            let direct = if works { direct } else { File::open(file.path()).unwrap() };
            let mut writer = DirectWriter::with_direct(file.as_file(), direct).unwrap();
            bytes[..len].chunks(rng.usize(1..1 << 23)).for_each(|part| writer.write(part).unwrap());
            drop(writer);
            file.write_all(b"end").unwrap();
            assert!(std::fs::read(file.path()).unwrap() == [start, &bytes[..len], b"end"].concat());
        }
    }

    #[test]
    fn a_failed_write_is_reported_with_its_cause() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let read_only = || File::open(file.path()).unwrap();
        for len in [1, BATCH_BYTES, 9 * BATCH_BYTES] {
            let mut writer = DirectWriter::with_direct(&read_only(), read_only()).unwrap();
            let outcome = writer.write(&vec![0; len]).and_then(|()| writer.finish());
            assert_eq!(outcome.unwrap_err().raw_os_error(), Some(libc::EBADF));
        }
    }
}
