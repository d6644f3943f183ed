//! Removes unfinished files when a signal or a lack of memory ends the process.
//!
//! That work is done in a signal handler, since a thread may not be had. So it allocates nothing
//! and never waits for a lock: if the list is in use, its user ends the process when done.

use std::ffi::{CString, c_int, c_void};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering, fence};
use std::sync::{Mutex, OnceLock, PoisonError, TryLockError};
use std::{mem, ptr};

/// A shell reports this plus the signal's number for a process that a signal ended.
pub const SIGNALLED: c_int = 128;
/// Stands in [`ENDING`] for a failed allocation.
const OUT_OF_MEMORY: c_int = -1;
/// Stands there for a page that a mapped file no longer has.
const LOST_PAGE: c_int = -2;

static UNFINISHED: Mutex<Vec<CString>> = Mutex::new(Vec::new());
/// The signal that is to end the process, or 0.
static ENDING: AtomicI32 = AtomicI32::new(0);
static LOST_PAGE_MESSAGE: OnceLock<String> = OnceLock::new();
static HAS_OUTCOME: AtomicBool = AtomicBool::new(false);

/// Lends the paths to remove. A signal takes effect before or after `action`, never within it.
pub fn uninterrupted<T>(action: impl FnOnce(&mut Vec<CString>) -> T) -> T {
    let outcome = action(&mut UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner));
    end_if_due();
    outcome
}

pub fn remember(unfinished: &mut Vec<CString>, path: &Path) {
    unfinished.extend(CString::new(path.as_os_str().as_encoded_bytes()));
}

pub fn forget(unfinished: &mut Vec<CString>, path: &Path) {
    unfinished.retain(|other| other.as_bytes() != path.as_os_str().as_encoded_bytes());
}

fn end_if_due() {
    fence(Ordering::SeqCst);
    let cause = ENDING.load(Ordering::SeqCst);
    if cause == 0 {
        return;
    }
    // Held to the end, so that no other thread starts a file after this.
    let paths = match UNFINISHED.try_lock() {
        Ok(paths) => paths,
        Err(TryLockError::Poisoned(paths)) => paths.into_inner(),
        Err(TryLockError::WouldBlock) => return,
    };
    for path in paths.iter() {
        let _ = rustix::fs::unlink(path.as_c_str());
    }
    end(cause)
}

/// Dies of the signal itself: a shell leaves a loop only for a child that did.
fn end(cause: c_int) -> ! {
    const MESSAGE: &[u8] =
        b"lfmap: error: out of memory; raise the job's limit, or give a lower -t\n";
    let message = match cause {
        OUT_OF_MEMORY => Some(MESSAGE),
        LOST_PAGE => LOST_PAGE_MESSAGE.get().map(String::as_bytes),
        _ => None,
    };
    // SAFETY: these calls are async-signal-safe, and their pointers are to live data.
    unsafe {
        if let Some(message) = message {
            libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
            libc::_exit(1);
        }
        libc::signal(cause, libc::SIG_DFL);
        libc::raise(cause);
        // The first process of a container survives its own signals.
        libc::_exit(SIGNALLED + cause)
    }
}

extern "C" fn on_signal(cause: c_int) {
    let _ = ENDING.compare_exchange(0, cause, Ordering::SeqCst, Ordering::SeqCst);
    end_if_due();
}

extern "C" fn on_bus_error(signal: c_int, details: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel gives a handler with `SA_SIGINFO` a live `siginfo_t`.
    let is_lost_page = unsafe { (*details).si_code } == libc::BUS_ADRERR;
    on_signal(if is_lost_page && LOST_PAGE_MESSAGE.get().is_some() { LOST_PAGE } else { signal });
}

/// Makes a read past the end of a mapped file end the process with this line and exit code 1.
pub fn explain_lost_pages(message: String) {
    let _ = LOST_PAGE_MESSAGE.set(message);
}

/// Makes each signal that would end the process remove unfinished files first. Those that were
/// set to be ignored, as `nohup` does, stay ignored. SIGSEGV is left to Rust, which turns an
/// overflow of the stack into SIGABRT.
pub fn remove_on_interrupt() {
    use libc::{
        SIGABRT, SIGALRM, SIGBUS, SIGHUP, SIGINT, SIGIO, SIGPROF, SIGQUIT, SIGSYS, SIGTERM,
        SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU,
    };
    let signals = [
        SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM, SIGXCPU, SIGVTALRM,
        SIGPROF, SIGIO, SIGSYS,
    ];
    #[cfg(target_os = "linux")]
    let signals =
        signals.into_iter().chain([libc::SIGPWR]).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    // SAFETY: all zeros is a valid `sigaction`, and the handler is async-signal-safe.
    unsafe {
        let (mut old, mut new): (libc::sigaction, libc::sigaction) = mem::zeroed();
        new.sa_sigaction = on_signal as extern "C" fn(c_int) as libc::sighandler_t;
        new.sa_flags = libc::SA_RESTART | libc::SA_NODEFER;
        for signal in signals {
            libc::sigaction(signal, ptr::null(), &mut old);
            if old.sa_sigaction == libc::SIG_DFL {
                libc::sigaction(signal, &new, ptr::null_mut());
            }
        }
        // In place of Rust's own handler.
        new.sa_sigaction = on_bus_error as extern "C" fn(_, _, _) as libc::sighandler_t;
        new.sa_flags |= libc::SA_SIGINFO;
        libc::sigaction(SIGBUS, &new, ptr::null_mut());
        // A limit on file size is then an ordinary failed write.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Lets the caller report how the run ended. A thread that is still running may lack memory at
/// any moment, and only the first of the two is heard.
pub fn claim_outcome() {
    if HAS_OUTCOME.swap(true, Ordering::SeqCst) {
        out_of_memory()
    }
}

/// Ends the process with an error and exit code 1.
#[cold]
pub fn out_of_memory() -> ! {
    if !HAS_OUTCOME.swap(true, Ordering::SeqCst) {
        on_signal(OUT_OF_MEMORY);
    }
    // Whoever has the list or the outcome ends the process, unless that is this thread.
    std::thread::sleep(std::time::Duration::from_secs(10));
    end(OUT_OF_MEMORY)
}
