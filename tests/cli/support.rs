//! A scratch folder with a genome in it, simulated reads, and parsed records.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output};

use fastrand::Rng;

/// A cross build names a script here that runs the binary under an emulator.
pub const LFMAP: &str = match option_env!("LFMAP_UNDER_TEST") {
    Some(wrapper) => wrapper,
    None => env!("CARGO_BIN_EXE_lfmap"),
};

pub fn bases(seed: u64, len: usize) -> String {
    let mut rng = Rng::with_seed(seed);
    (0..len).map(|_| ['A', 'C', 'G', 'T'][rng.usize(0..4)]).collect()
}

pub fn revcomp(bases: &str) -> String {
    bases.chars().rev().map(|base| "ACGT".find(base).map_or('N', |at| b"TGCA"[at].into())).collect()
}

/// Changes the bases at `places`.
pub fn with_errors(bases: &str, places: &[usize]) -> String {
    bases
        .char_indices()
        .map(|(at, base)| {
            if !places.contains(&at) {
                base
            } else if base == 'A' {
                'C'
            } else {
                'A'
            }
        })
        .collect()
}

pub fn fastq<N: AsRef<str>, B: AsRef<str>>(reads: impl IntoIterator<Item = (N, B)>) -> String {
    let qualities = |len: usize| "@5IF+I".chars().cycle().take(len).collect::<String>();
    reads
        .into_iter()
        .map(|(name, bases)| {
            format!(
                "@{}\n{}\n+\n{}\n",
                name.as_ref(),
                bases.as_ref(),
                qualities(bases.as_ref().len())
            )
        })
        .collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Each way to compress, with the format's name.
pub fn compressed(bytes: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(bytes).unwrap();
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    zstd.include_checksum(true).unwrap();
    zstd.write_all(bytes).unwrap();
    [
        ("gzip", gzip(bytes)),
        ("bzip2", bzip2.finish().unwrap()),
        ("xz", liblzma::encode_all(bytes, 1).unwrap()),
        ("zstd", zstd.finish().unwrap()),
    ]
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record(pub Vec<String>);

impl Record {
    pub fn name(&self) -> &str {
        &self.0[0]
    }
    pub fn flag(&self) -> u16 {
        self.0[1].parse().unwrap()
    }
    pub fn place(&self) -> (&str, usize) {
        (&self.0[2], self.0[3].parse().unwrap())
    }
    pub fn mapq(&self) -> u8 {
        self.0[4].parse().unwrap()
    }
    pub fn cigar(&self) -> &str {
        &self.0[5]
    }
    pub fn bases(&self) -> &str {
        &self.0[9]
    }
    pub fn tag(&self, name: &str) -> Option<&str> {
        self.0[11..].iter().find(|field| field.starts_with(name)).map(|field| &field[5..])
    }
}

pub struct Run {
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        Self {
            code: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn text(&self) -> &str {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        str::from_utf8(&self.stdout).unwrap()
    }

    #[track_caller]
    pub fn records(&self) -> Vec<Record> {
        self.text()
            .lines()
            .filter(|line| !line.starts_with('@'))
            .map(|line| Record(line.split('\t').map(String::from).collect()))
            .collect()
    }

    #[track_caller]
    pub fn header(&self, kind: &str) -> Vec<&str> {
        self.text().lines().filter(|line| line.starts_with(kind)).collect()
    }

    pub fn warnings(&self) -> Vec<&str> {
        self.stderr.lines().filter(|line| line.starts_with("lfmap: warning:")).collect()
    }

    /// Asserts that the run ended with one error that holds all of `parts`.
    #[track_caller]
    pub fn refused(&self, parts: &[&str]) {
        let errors: Vec<&str> =
            self.stderr.lines().filter(|line| line.contains("error:")).collect();
        assert!(
            matches!(self.code, Some(1 | 2))
                && errors.len() == 1
                && !self.stderr.contains("panicked"),
            "{:?} {}",
            self.code,
            self.stderr
        );
        assert!(
            parts.iter().all(|part| self.stderr.contains(part)),
            "{parts:?} not in {}",
            self.stderr
        );
    }
}

/// Holds `ref.fa`, with the contigs `one` and `two`, and 60 pairs in `1.fq` and `2.fq`.
pub struct Lab {
    folder: tempfile::TempDir,
    pub one: String,
    pub two: String,
}

impl Lab {
    pub fn new() -> Self {
        let lab = Self {
            folder: tempfile::tempdir().unwrap(),
            one: bases(1, 20_000),
            two: bases(2, 3000),
        };
        lab.write("ref.fa", format!(">one first\n{}\n>two\n{}\n", lab.one, lab.two));
        lab.write_pairs(&lab.pairs(60));
        lab
    }

    /// Pair `n` has a fragment of `300 + n % 41` bases that starts at `n * 37 % 19000`.
    pub fn pairs(&self, count: usize) -> Vec<(String, [String; 2])> {
        let pair = |number: usize| {
            let fragment = &self.one[number * 37 % 19_000..][..300 + number % 41];
            let mut mates = [
                with_errors(&fragment[..80], &[number % 160]),
                revcomp(&fragment[fragment.len() - 80..]),
            ];
            mates.rotate_left(number % 2);
            (format!("pair{number}"), mates)
        };
        (0..count).map(pair).collect()
    }

    pub fn write_pairs(&self, pairs: &[(String, [String; 2])]) {
        for mate in 0..2 {
            self.write(
                &format!("{}.fq", mate + 1),
                fastq(pairs.iter().map(|(name, mates)| (name, &mates[mate]))),
            );
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<String> = fs::read_dir(self.folder.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    pub fn command<A: AsRef<OsStr>>(&self, arguments: impl IntoIterator<Item = A>) -> Command {
        let mut command = Command::new(LFMAP);
        command.current_dir(self.folder.path()).args(arguments);
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments.split(' ')).output().unwrap().into()
    }

    /// Runs a bash script in which `lfmap` is the binary. A script that hangs fails.
    pub fn shell(&self, script: &str) -> Run {
        let script = format!("lfmap() {{ \"$LFMAP\" \"$@\"; }}; {script}");
        Command::new("timeout")
            .args(["120", "bash", "-c", &script])
            .env("LFMAP", LFMAP)
            .current_dir(self.folder.path())
            .output()
            .unwrap()
            .into()
    }

    /// Aligns single reads.
    #[track_caller]
    pub fn align(&self, options: &str, reads: &[&str]) -> Vec<Record> {
        self.write(
            "reads.fq",
            fastq(reads.iter().enumerate().map(|(number, bases)| (format!("read{number}"), bases))),
        );
        self.run(format!("align ref.fa reads.fq {options}").trim()).records()
    }
}
