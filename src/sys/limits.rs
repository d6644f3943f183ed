//! The cores and memory that this process may really use.

use std::path::Path;

use super::cgroup::{self, Allowance, number_after, read};

/// Affinity and cgroup quotas count.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Explains why a thread could not be started.
pub fn no_thread(cause: impl std::fmt::Display) -> std::io::Error {
    std::io::Error::other(format!(
        "cannot start a thread: {cause}; raise the job's limit on processes or memory, or give a lower -t"
    ))
}

/// The least of the free memory, what others leave of each enclosing cgroup, and `ulimit -v` and `-d`.
pub fn memory() -> Option<u64> {
    memory_under(Path::new("/"), false)
}

/// The same, less what this process has taken already.
pub fn memory_left() -> Option<u64> {
    memory_under(Path::new("/"), true)
}

fn memory_under(root: &Path, is_net: bool) -> Option<u64> {
    let [status, machine, limits] =
        ["self/status", "meminfo", "self/limits"].map(|name| read(&root.join("proc").join(name)));
    let own = |label: &str| number_after(&status, label).unwrap_or(0) << 10;
    let less = |label: &str, limit: u64| limit.saturating_sub(if is_net { own(label) } else { 0 });
    // Since Linux 4.7 the data segment includes anonymous mappings.
    let of_process = [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .map(|(limit, used)| Some(less(used, number_after(&limits, limit)?)));
    // A mapped index is cache to the kernel, but the run needs it, so it counts as taken.
    let own_held = own("VmRSS:").saturating_sub(own("RssFile:"));
    let of_groups = cgroup::allowances(root).into_iter().map(|Allowance { limit, held }| {
        less("VmRSS:", limit.saturating_sub(held.saturating_sub(own_held)))
    });
    let free = number_after(&machine, "MemAvailable:").map(|kilobytes| kilobytes << 10);
    of_process.into_iter().flatten().chain(of_groups).chain(free).min()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// Mock files, of a process that has 100 kB mapped, 40 of data and 30 resident, 10 from files.
    struct Machine(tempfile::TempDir);

    impl Machine {
        fn new() -> Self {
            let machine = Self(tempfile::tempdir().unwrap());
            assert_eq!(memory_under(machine.0.path(), false), None);
            let status = "VmSize:\t100 kB\nVmRSS:\t30 kB\nRssFile:\t10 kB\nVmData:\t40 kB\n";
            machine.write("proc/self/status", status);
            machine.write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:   8000 kB\n");
            machine
        }

        fn write(&self, path: &str, text: &str) {
            let path = self.0.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }

        fn set(&self, file: &str, kilobytes: u64) {
            self.write(&format!("sys/fs/cgroup/{file}"), &format!("{}\n", kilobytes << 10));
        }

        /// In all, and left.
        fn kilobytes(&self) -> [u64; 2] {
            [false, true].map(|is_net| memory_under(self.0.path(), is_net).unwrap() >> 10)
        }
    }

    #[test]
    fn the_limits_of_the_process_count() {
        let machine = Machine::new();
        for (data, space, expected) in [
            ("unlimited", "unlimited", [8000, 8000]),
            ("1024000", "unlimited", [1000, 960]),
            ("1024000", "512000", [500, 400]),
        ] {
            let text = format!(
                "Max data size   {data}   unlimited  bytes\nMax address space   {space}   unlimited  bytes\n"
            );
            machine.write("proc/self/limits", &text);
            assert_eq!(machine.kilobytes(), expected);
        }
    }

    #[test]
    fn the_tightest_enclosing_group_wins_less_what_others_hold() {
        let machine = Machine::new();
        machine.write("proc/self/cgroup", "0::/job/step\n");
        machine.write("sys/fs/cgroup/job/step/memory.max", "max\n");
        machine.set("job/memory.max", 5000);
        assert_eq!(machine.kilobytes(), [5000, 4970]);
        machine.set("job/step/memory.high", 4000);
        assert_eq!(machine.kilobytes(), [4000, 3970]);
        machine.set("job/memory.current", 4020);
        assert_eq!(machine.kilobytes(), [1000, 970]);
        let stat = "anon 5\nfile 9999999\ninactive_file 1024000\nactive_file 512000\n";
        machine.write("sys/fs/cgroup/job/memory.stat", stat);
        assert_eq!(machine.kilobytes(), [2500, 2470]);
        machine.set("job/memory.current", 7000);
        assert_eq!(machine.kilobytes(), [0, 0]);
    }

    #[test]
    fn a_controller_of_version_1_is_found_however_it_is_mounted() {
        let mount = |top: &str| {
            format!(
                "1 0 0:1 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n\
                 2 0 0:2 {top} /sys/fs/cgroup/my\\040own rw shared:9 - cgroup cgroup rw,blkio,memory\n"
            )
        };
        for (controllers, mounts, folder) in [
            ("memory", String::new(), "memory/docker/job"),
            ("cpu,memory", String::new(), "cpu,memory/docker/job"),
            ("cpu,memory", String::new(), "memory/docker"),
            ("blkio,memory", mount("/"), "my own/docker/job"),
            ("blkio,memory", mount("/docker"), "my own/job"),
        ] {
            let machine = Machine::new();
            machine.write("proc/self/cgroup", &format!("4:{controllers}:/docker/job\n0::/\n"));
            machine.write("proc/self/mountinfo", &mounts);
            machine.set(&format!("{folder}/memory.limit_in_bytes"), 3000);
            machine.set(&format!("{folder}/memory.usage_in_bytes"), 1020);
            assert_eq!(machine.kilobytes(), [2000, 1970], "{folder}");
            let stat = "hierarchical_memory_limit 2048000\ntotal_inactive_file 102400\n";
            machine.write(&format!("sys/fs/cgroup/{folder}/memory.stat"), stat);
            assert_eq!(machine.kilobytes(), [1100, 1070], "{folder}");
        }
    }
}
