//! An output is left as a shell's `>` would leave it, and a process ends as a shell expects.

use std::fs;
use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::*;

fn records_in(lab: &Lab, name: &str) -> usize {
    lab.text(name).lines().filter(|line| line.starts_with("pair")).count()
}

fn has_partial_file(lab: &Lab) -> bool {
    lab.files().iter().any(|name| name.ends_with(".partial"))
}

#[test]
fn bam_is_compressed_as_hard_as_asked() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(1000));
    let [stored, fast, best, usual] =
        ["--compression-level 0", "--compression-level 1", "--compression-level 9", "-t 2"].map(
            |level| {
                lab.run(&format!("align {level} -o out.bam ref.fa 1.fq 2.fq")).text();
                let (file, mut raw) = (lab.read("out.bam"), Vec::new());
                flate2::read::MultiGzDecoder::new(&file[..]).read_to_end(&mut raw).unwrap();
                assert_eq!(lab.run("align ref.fa out.bam").records().len(), 2000);
                file.len() * 1000 / raw.len()
            },
        );
    assert!(
        stored >= 1000 && fast.max(usual) < 300 && best < fast,
        "{stored} {fast} {best} {usual}"
    );
    lab.run("align --compression-level 1 ref.fa 1.fq").refused(&["is for BAM"]);
    lab.run("align --bam --compression-level 10 ref.fa 1.fq").refused(&["10"]);
}

#[test]
fn links_of_every_sort_are_kept() {
    let lab = Lab::new();
    lab.shell(
        "mkdir far; ln -s new.sam far/hop; ln -s far/hop o.sam; lfmap align -o o.sam ref.fa 1.fq",
    )
    .text();
    assert!(lab.path("o.sam").is_symlink() && records_in(&lab, "far/new.sam") == 60);
    lab.shell("ln -s far/index ref.fa.lfx; lfmap index ref.fa; test -s far/index").text();
    for old_bytes in [3, 100_000] {
        lab.write("one.sam", "x".repeat(old_bytes));
        lab.shell("ln -f one.sam two.sam; head -c 999 1.fq | lfmap align -o one.sam ref.fa -")
            .refused(&[]);
        assert_eq!(lab.read("two.sam").len(), old_bytes);
        lab.run("align -o one.sam ref.fa 1.fq").text();
        assert!(records_in(&lab, "two.sam") == 60 && lab.text("two.sam").ends_with('\n'));
    }
    lab.shell(
        "ln -s /dev/stdout s.sam; { echo a; lfmap align -o s.sam ref.fa 1.fq; echo z; } > all",
    )
    .text();
    assert!(lab.text("all").starts_with("a\n@HD") && lab.text("all").ends_with("\nz\n"));
    lab.shell("ln -s loop loop; lfmap align -o loop ref.fa 1.fq")
        .refused(&["loop: Too many levels"]);
    lab.run("align -o folder/ ref.fa 1.fq").refused(&["directory"]);
    assert!(!has_partial_file(&lab));
}

#[test]
fn mode_and_owner_are_kept() {
    let lab = Lab::new();
    let state =
        || fs::metadata(lab.path("o.sam")).map(|found| (found.mode(), found.uid(), found.gid()));
    lab.shell("umask 027; lfmap align -o o.sam ref.fa 1.fq").text();
    assert_eq!(state().unwrap().0 & 0o777, 0o640);
    for mode in ["666", "600"] {
        lab.shell(&format!("chmod {mode} o.sam; chown 12:34 o.sam 2> /dev/null; true")).text();
        let before = state().unwrap();
        lab.shell("umask 022; lfmap align -o o.sam ref.fa 1.fq").text();
        assert_eq!(state().unwrap(), before);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_new_file_has_the_access_list_of_the_old_one_and_not_the_folders() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};
    // Version 2, then the owner, one user, the group, the mask and all others.
    let list = |user: u32| -> Vec<u32> {
        vec![2, 0x6_0001, !0, 0x4_0002, user, 4, !0, 0x4_0010, !0, 0x20, !0]
    };
    let lab = Lab::new();
    let set = |name: &str, kind: &str, user: u32| {
        let (list, kind) = (list(user), format!("system.posix_acl_{kind}"));
        setxattr(lab.path(name), kind, bytemuck::cast_slice(&list), XattrFlags::empty())
    };
    lab.write("bare.sam", "");
    lab.write("listed.sam", "");
    if set("listed.sam", "access", 12) == Err(rustix::io::Errno::OPNOTSUPP) {
        return;
    }
    set(".", "default", 34).unwrap();
    for (name, user) in [("bare.sam", None), ("listed.sam", Some(12)), ("new.sam", Some(34))] {
        lab.run(&format!("align -o {name} ref.fa 1.fq")).text();
        let mut found = [0u32; 11];
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut found);
        let has_list = getxattr(lab.path(name), "system.posix_acl_access", bytes).is_ok();
        assert_eq!(has_list.then_some(found[4]), user, "{name}");
    }
}

#[test]
fn rights_are_those_of_the_file() {
    let lab = Lab::new();
    let as_user = |script: &str| {
        let rights = "-dac_override,-dac_read_search";
        let drop =
            format!("[ $UID = 0 ] && drop='setpriv --bounding-set={rights} --inh-caps={rights}'");
        lab.shell(&format!("{drop}; lfmap() {{ $drop \"$LFMAP\" \"$@\"; }}; {script}"))
    };
    as_user("echo old > o.sam; chmod 444 o.sam; lfmap align -o o.sam ref.fa 1.fq")
        .refused(&["o.sam: Permission"]);
    assert_eq!(lab.text("o.sam"), "old\n");
    as_user("mkdir shut; : > shut/o.sam; chmod 555 shut; lfmap align -o shut/o.sam ref.fa 1.fq")
        .text();
    as_user("lfmap align -o shut/new.sam ref.fa 1.fq").refused(&["new.sam: Permission"]);
    assert_eq!(records_in(&lab, "shut/o.sam"), 60);
    let run =
        as_user("chmod 755 shut; lfmap index ref.fa; chmod 0 ref.fa; lfmap align ref.fa 1.fq");
    assert_eq!(run.records().len(), 60);
}

#[test]
fn a_closed_stream_is_an_error() {
    let lab = Lab::new();
    for command in [
        "align ref.fa 1.fq >&-",
        "align -o /dev/stdout ref.fa 1.fq >&-",
        "align --report /dev/fd/3 ref.fa 1.fq 3>&-",
        "extract ref.fa >&-",
        "search ref.fa ACGT >&-",
        "man >&-",
        "--version >&-",
        "align ref.fa - <&-",
        "align ref.fa /dev/stdin <&-",
    ] {
        lab.shell(&format!("lfmap {command}")).refused(&["closed"]);
    }
    lab.shell("lfmap --help > /dev/full").refused(&["No space left"]);
    lab.shell("lfmap align -o o.sam ref.fa 1.fq <&- >&- 2>&-").text();
    assert_eq!(records_in(&lab, "o.sam"), 60);
}

#[test]
fn streams_may_be_sockets_that_do_not_block() {
    let lab = Lab::new();
    lab.write_pairs(&lab.pairs(5000));
    let socket = || {
        let (near, far) = UnixStream::pair().unwrap();
        far.set_nonblocking(true).unwrap();
        (near, OwnedFd::from(far))
    };
    let ((mut input, stdin), (mut output, stdout)) = (socket(), socket());
    let arguments = "align -v 1 -o /dev/stdout ref.fa /dev/stdin".split(' ');
    let mut child = lab.command(arguments).stdin(stdin).stdout(stdout).spawn().unwrap();
    let (reads, mut sam) = (lab.read("1.fq"), String::new());
    let feeder = std::thread::spawn(move || std::io::Write::write_all(&mut input, &reads));
    output.read_to_string(&mut sam).unwrap();
    assert!(child.wait().unwrap().success() && feeder.join().unwrap().is_ok());
    assert_eq!(sam.lines().filter(|line| line.starts_with("pair")).count(), 5000);
}

#[test]
fn a_signal_is_the_cause_of_death_and_leaves_no_file() {
    let lab = Lab::new();
    let before = lab.files();
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGALRM, libc::SIGABRT, libc::SIGXCPU] {
        let start = r#"ulimit -c 0; exec env --default-signal "$0" align -v 1 -o o.sam --report r ref.fa -"#;
        let mut command = Command::new("bash");
        command.args(["-c", start, LFMAP]).current_dir(lab.path("")).stdin(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let _open = child.stdin.take();
        while !has_partial_file(&lab) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        lab.shell(&format!("kill -{signal} {}", child.id())).text();
        assert_eq!((child.wait().unwrap().signal(), lab.files()), (Some(signal), before.clone()));
    }
}

#[test]
#[cfg(target_arch = "x86_64")] // An emulator needs address space of its own.
fn a_limit_on_address_space_gives_a_result_or_an_error() {
    let lab = Lab::new();
    let run = |megabytes: usize, arguments: &str| {
        lab.shell(&format!("ulimit -v {}; lfmap align -o o.bam {arguments}", megabytes << 10))
    };
    for megabytes in (130..400).step_by(13) {
        run(megabytes, "-t 4 ref.fa 1.fq 2.fq").text();
    }
    // The header alone is more than the limit.
    lab.shell("truncate -s 300M lines").text();
    run(130, "-H lines ref.fa 1.fq").refused(&["out of memory"]);
    run(130, "-t 200 ref.fa 1.fq").refused(&["-t"]);
    assert!(!has_partial_file(&lab));
}

#[test]
fn fewer_than_one_thread_is_one() {
    let lab = Lab::new();
    for threads in [0, -1] {
        assert_eq!(lab.run(&format!("mem -t {threads} ref.fa 1.fq")).records().len(), 60);
    }
}
