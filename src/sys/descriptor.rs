//! File descriptors: those that the process was started with, and what `std` leaves out.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, RawFd};
use std::sync::atomic::{AtomicBool, Ordering};

pub const STANDARD_INPUT: RawFd = 0;
pub const STANDARD_OUTPUT: RawFd = 1;

static WAS_CLOSED: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];

/// Before `main`, Rust opens `/dev/null` in place of a closed standard stream, so that all that
/// is written there would be lost in silence. This runs earlier still.
#[used]
#[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_os = "macos"), unsafe(link_section = ".init_array"))]
static AT_START: extern "C" fn() = {
    extern "C" fn note_closed_streams() {
        for (number, was_closed) in (0..).zip(&WAS_CLOSED) {
            was_closed.store(!is_inherited(number), Ordering::Relaxed);
        }
    }
    note_closed_streams
};

/// Whether it is open, and not one of the process's own, which all close on `exec`.
fn is_inherited(number: RawFd) -> bool {
    // SAFETY: this only asks, and any number may be asked about.
    unsafe { libc::fcntl(number, libc::F_GETFD) == 0 }
}

fn checked(outcome: libc::c_int) -> io::Result<libc::c_int> {
    if outcome < 0 { Err(io::Error::last_os_error()) } else { Ok(outcome) }
}

/// A copy of a descriptor that the process was started with.
pub fn inherited(number: RawFd) -> io::Result<File> {
    let was_closed = WAS_CLOSED.get(number as usize).is_some_and(|was| was.load(Ordering::Relaxed));
    if was_closed || (number as usize >= WAS_CLOSED.len() && !is_inherited(number)) {
        return Err(io::Error::other("it is closed"));
    }
    // SAFETY: the copy is a new descriptor, which nothing else owns.
    unsafe { Ok(File::from_raw_fd(checked(libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0))?)) }
}

/// Whether the event, or the end of the stream, came in time. A negative time has no limit.
fn poll(file: &File, event: libc::c_short, milliseconds: libc::c_int) -> bool {
    let mut watched = libc::pollfd { fd: file.as_raw_fd(), events: event, revents: 0 };
    // SAFETY: the pointer is to one live `pollfd`.
    unsafe { libc::poll(&mut watched, 1, milliseconds) > 0 }
}

/// Waits a moment for a stream to have something to read, or to end. Returns whether it did.
pub fn becomes_readable(file: &File) -> bool {
    const MOMENT_MS: libc::c_int = 20;
    poll(file, libc::POLLIN, MOMENT_MS)
}

/// Repeats a read or a write that a signal broke off, or that found a stream not ready which
/// another program has made non-blocking. `event` is `POLLIN` or `POLLOUT`.
fn retry(
    file: &File,
    event: libc::c_short,
    mut attempt: impl FnMut(&File) -> io::Result<usize>,
) -> io::Result<usize> {
    loop {
        match attempt(file) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {
                poll(file, event, -1);
            }
            outcome => return outcome,
        }
    }
}

/// A file whose reads and writes wait until they can be done.
pub struct Blocking<F>(pub F);

impl io::Read for Blocking<File> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        retry(&self.0, libc::POLLIN, |mut file| file.read(out))
    }
}

impl io::Write for Blocking<&File> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        retry(self.0, libc::POLLOUT, |mut file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A writer calls [`write_back`] for about this much at a time.
pub const WRITTEN_BACK_AT_ONCE: u64 = 8 << 20;

/// Has Linux start to put this part of a file on the disk, so that [`confirm_writes`] waits less.
pub fn write_back(file: &File, bytes: Range<u64>) {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no pointer, and the descriptor is open.
    unsafe {
        let (start, len) = (bytes.start as _, (bytes.end - bytes.start) as _);
        libc::sync_file_range(file.as_raw_fd(), start, len, libc::SYNC_FILE_RANGE_WRITE);
    }
    let _ = (file, bytes);
}

/// Fails unless all that was written to a file has arrived. NFS and Lustre may report a full
/// quota only at `fsync` or `close`, and some other mounts have no `fsync`.
pub fn confirm_writes(file: &File) -> io::Result<()> {
    const NO_FSYNC: [i32; 4] = [libc::EINVAL, libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOSYS];
    if !file.metadata()?.is_file() {
        return Ok(());
    }
    match file.sync_all() {
        Err(cause) if cause.raw_os_error().is_some_and(|code| NO_FSYNC.contains(&code)) => {}
        outcome => outcome?,
    }
    // The kernel flushes at the `close` of every copy, and dropping a `File` ignores the answer.
    let copy = file.try_clone()?.into_raw_fd();
    // SAFETY: the copy has no other owner.
    checked(unsafe { libc::close(copy) }).map(drop)
}
