//! The memory limits of the cgroups that enclose this process, in versions 1 and 2 (Linux,
//! `Documentation/admin-guide/cgroup-v2.rst` and `cgroup-v1/memory.rst`).

use std::fs;
use std::path::{Path, PathBuf};

/// What one cgroup allows, in bytes.
pub struct Allowance {
    pub limit: u64,
    /// By all its processes, without the cache that the kernel can take back.
    pub held: u64,
}

/// The names of one version's files, and of the lines of its `memory.stat`.
struct Version {
    /// Above `memory.high` a process is not killed, but all but stopped.
    limits: &'static [&'static str],
    usage: &'static str,
    reclaimable: &'static [&'static str],
}

const FIRST: Version = Version {
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    reclaimable: &["total_active_file ", "total_inactive_file "],
};
const SECOND: Version = Version {
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    reclaimable: &["active_file ", "inactive_file ", "slab_reclaimable "],
};

pub fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into()
}

pub fn number_after(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn has_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

impl Version {
    fn allowance(&self, folder: &Path) -> Option<Allowance> {
        let number = |name: &str| number_after(&read(&folder.join(name)), "");
        let stat = read(&folder.join("memory.stat"));
        // Version 1 also tells the limit of the groups that a container cannot see.
        let hidden = number_after(&stat, "hierarchical_memory_limit ");
        let limit = self.limits.iter().filter_map(|name| number(name)).chain(hidden).min()?;
        let cache = self.reclaimable.iter().filter_map(|label| number_after(&stat, label));
        let held = cache.fold(number(self.usage).unwrap_or(0), u64::saturating_sub);
        Some(Allowance { limit, held })
    }
}

/// Where a hierarchy is mounted, and the path from there to `group`. A container's mount may
/// start below the hierarchy's root.
fn mounted(mounts: &str, controllers: &str, group: &Path) -> Option<(PathBuf, PathBuf)> {
    mounts.lines().find_map(|line| {
        let (own, of_type) = line.split_once(" - ")?;
        let fits = match of_type.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => controllers.is_empty(),
            ["cgroup", _, options, ..] => !controllers.is_empty() && has_memory(options),
            _ => false,
        };
        let mut paths = own.split(' ').skip(3).map(|path| path.replace("\\040", " "));
        let (top, point) = (paths.next().filter(|_| fits)?, paths.next()?);
        Some((point.trim_start_matches('/').into(), group.strip_prefix(top).ok()?.to_owned()))
    })
}

/// `root` is `/`, or a folder of mock files.
pub fn allowances(root: &Path) -> Vec<Allowance> {
    let (mounts, mut allowances) = (read(&root.join("proc/self/mountinfo")), Vec::new());
    for line in read(&root.join("proc/self/cgroup")).lines() {
        let (version, controllers, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (SECOND, "", group),
            [_, controllers, group] if has_memory(controllers) => (FIRST, controllers, group),
            _ => continue,
        };
        let usual = [controllers, if controllers.is_empty() { "" } else { "memory" }];
        let usual = usual.map(|name| Path::new("sys/fs/cgroup").join(name));
        let usual = usual.into_iter().find(|point| root.join(point).exists());
        let usual = usual.map(|point| (point, group.trim_start_matches('/').into()));
        if let Some((point, below)) = mounted(&mounts, controllers, Path::new(group)).or(usual) {
            let folders = below.ancestors().map(|enclosing| root.join(&point).join(enclosing));
            allowances.extend(folders.filter_map(|folder| version.allowance(&folder)));
        }
    }
    allowances
}
