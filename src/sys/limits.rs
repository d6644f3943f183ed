//! The cores and memory that this process may really use.

use std::fs;
use std::path::Path;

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

/// The least of the free memory, the limits of every enclosing cgroup, and `ulimit -v`.
pub fn memory() -> Option<u64> {
    memory_under(Path::new("/"), false)
}

/// The same, less what this process has taken already.
pub fn memory_left() -> Option<u64> {
    memory_under(Path::new("/"), true)
}

fn memory_under(root: &Path, is_net: bool) -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(root.join(path)).unwrap_or_default();
    let number_after = |file: &str, label: &str| -> Option<u64> {
        let text = read(Path::new(file));
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    let less = |label: &str, limit: Option<u64>| {
        let used = number_after("proc/self/status", label).filter(|_| is_net).unwrap_or(0);
        Some(limit?.saturating_sub(used << 10))
    };
    let mut limits = vec![
        number_after("proc/meminfo", "MemAvailable:").map(|kilobytes| kilobytes << 10),
        less("VmSize:", number_after("proc/self/limits", "Max address space")),
    ];
    for line in read(Path::new("proc/self/cgroup")).lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for enclosing in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&Path::new(mount).join(enclosing).join(file)).trim().parse().ok();
            limits.push(less("VmRSS:", limit));
        }
    }
    limits.into_iter().flatten().min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_limit_wins() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        };
        assert_eq!(memory_under(root.path(), false), None);
        write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:   8000 kB\n");
        assert_eq!(memory_under(root.path(), false), Some(8000 << 10));
        write("proc/self/cgroup", "0::/job/step\n4:memory:/old\n");
        write("sys/fs/cgroup/job/step/memory.max", "max\n");
        write("sys/fs/cgroup/job/memory.max", "5000\n");
        assert_eq!(memory_under(root.path(), false), Some(5000));
        write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "4000\n");
        write("proc/self/status", "VmSize: 3 kB\nVmRSS: 1 kB\n");
        assert_eq!(memory_under(root.path(), false), Some(4000));
        assert_eq!(memory_under(root.path(), true), Some(4000 - 1024));
    }
}
