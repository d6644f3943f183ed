//! What goes to standard error: errors, warnings, notes and progress.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use lfmap::Event;
use lfmap::commands::{NOTES, process};

/// The levels of `-v`, as in bwa mem.
const WARNINGS: u8 = 2;
const DETAILS: u8 = 4;
/// A log gets a line of progress this often at most, so a short run gets none.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

static VERBOSITY: AtomicU8 = AtomicU8::new(NOTES);
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
static STAGE: Mutex<Option<Progress>> = Mutex::new(None);

pub fn set_verbosity(level: u8) {
    VERBOSITY.store(level, Ordering::Relaxed);
}

fn say(level: u8, label: &str, text: &str) {
    if VERBOSITY.load(Ordering::Relaxed) >= level {
        // With standard error gone there is nobody left to tell.
        let _ = BARS
            .suspend(|| std::io::stderr().write_all(format!("lfmap: {label}{text}\n").as_bytes()));
    }
}

pub fn error(text: &str) {
    say(0, "error: ", text);
}

pub fn warn(text: &str) {
    say(WARNINGS, "warning: ", text);
}

pub fn note(text: &str) {
    say(NOTES, "", text);
}

pub fn wrote(file: &Path, started: Instant) {
    let name = if file == Path::new("-") { Path::new("standard output") } else { file };
    note(&format!("wrote {} in {:.1} s", name.display(), started.elapsed().as_secs_f64()));
}

pub fn show(event: Event) {
    let stage = || STAGE.lock().unwrap_or_else(PoisonError::into_inner);
    match event {
        Event::Warning(text) => warn(text),
        Event::Note(text) => note(text),
        Event::Detail(text) => say(DETAILS, "", text),
        Event::Progress { done, total, text, .. } => {
            stage().get_or_insert_with(|| Progress::new(total)).update(done, text);
        }
        Event::StageEnded => *stage() = None,
        Event::OpeningIndex(path) => process::explain_lost_pages(path),
        _ => {}
    }
}

/// A bar on a terminal, and a plain line now and then in a log.
struct Progress {
    bar: Option<ProgressBar>,
    total: Option<u64>,
    last_line: Instant,
}

impl Progress {
    fn new(total: Option<u64>) -> Self {
        let bar = (std::io::stderr().is_terminal() && VERBOSITY.load(Ordering::Relaxed) >= NOTES)
            .then(|| {
                let template = if total.is_some() {
                    "{wide_bar} {percent:>3}%  {msg}  {eta} left"
                } else {
                    "{spinner} {msg}  {elapsed}"
                };
                let style = ProgressStyle::with_template(template)
                    .unwrap_or_else(|_| ProgressStyle::default_bar());
                BARS.add(
                    total.map_or_else(ProgressBar::no_length, ProgressBar::new).with_style(style),
                )
            });
        Self { bar, total, last_line: Instant::now() }
    }

    fn update(&mut self, done: u64, text: &str) {
        if let Some(bar) = &self.bar {
            bar.set_position(done);
            return bar.set_message(text.to_owned());
        }
        if self.last_line.elapsed() >= LOG_INTERVAL {
            self.last_line = Instant::now();
            let share = self
                .total
                .map(|total| format!("{}%: ", done * 100 / total.max(1)))
                .unwrap_or_default();
            note(&(share + text));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
