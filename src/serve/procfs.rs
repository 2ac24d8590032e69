//! Reads the processes that this one can see: its container's, or the whole pod's if that shares them.

use std::{
    fs::{self, File},
    io::Read,
    os::unix::fs::{FileTypeExt, MetadataExt},
    time::Duration,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Process {
    pub pid: u32,
    /// 0 if the container runtime started it: a container's first process, an exec, a hook or a probe.
    pub parent: u32,
    pub name: String,
    /// Whether it is neither stopped nor a zombie.
    pub is_running: bool,
    pub has_terminal: bool,
    pub cpu: Duration,
    /// That of the children that it has reaped.
    pub reaped_cpu: Duration,
    pub resident_bytes: u64,
    /// In clock ticks since boot. With the pid, this names a process for good.
    pub started_at: u64,
}

/// A process that was started in a container that already ran, as by `kubectl exec` or a probe.
#[derive(Clone, Debug, PartialEq)]
pub struct Exec {
    pub pid: u32,
    pub command: Vec<String>,
    /// When its terminal was last read or written, if it has one. The kernel notes that every eight seconds.
    pub terminal_used_at: Option<i64>,
}

impl Process {
    /// Whether it is a runner, an agent or one of their helpers. Any program can take that name.
    pub fn is_ours(&self) -> bool {
        self.name == "porthole"
    }
}

pub fn list() -> Vec<Process> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| read(entry.file_name().to_str()?.parse().ok()?)).collect()
}

pub fn read(pid: u32) -> Option<Process> {
    // One call for each process, since this runs every second.
    let mut buffer = [0; 1024];
    let length = File::open(format!("/proc/{pid}/stat")).ok()?.read(&mut buffer).ok()?;
    let stat = String::from_utf8_lossy(&buffer[..length]);
    // The name may hold anything, brackets too.
    let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
    let fields: Vec<_> = fields.split(' ').collect();
    // By their numbers in proc(5).
    let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
    let time = |ticks| Duration::from_millis(ticks * 1000 / rustix::param::clock_ticks_per_second());
    Some(Process {
        pid,
        parent: field(4)?.try_into().ok()?,
        name: name.into(),
        is_running: !["T", "t", "Z", "X"].contains(fields.first()?),
        has_terminal: field(7) != Some(0),
        cpu: time(field(14)? + field(15)?),
        reaped_cpu: time(field(16)? + field(17)?),
        resident_bytes: field(24)? * rustix::param::page_size() as u64,
        started_at: field(22)?,
    })
}

/// Finds the execs among these processes, but for Porthole's own.
pub fn execs(processes: &[Process]) -> Vec<Exec> {
    let describe = |process: &Process| Exec {
        pid: process.pid,
        command: text(process.pid, "cmdline").split_terminator('\0').map(String::from).collect(),
        terminal_used_at: process.has_terminal.then(|| terminal_used_at(process.pid).unwrap_or(0)),
    };
    latecomers(processes, |pid| text(pid, "cgroup")).into_iter().map(describe).collect()
}

/// Of those that the runtime started, all but the oldest in each container, which is the container's own.
fn latecomers(processes: &[Process], container_of: impl Fn(u32) -> String) -> Vec<&Process> {
    let mut roots: Vec<_> = processes.iter().filter(|process| process.parent == 0 && !process.is_ours()).collect();
    roots.sort_by_key(|process| (process.started_at, process.pid));
    let mut containers = std::collections::HashSet::new();
    roots.retain(|process| !containers.insert(container_of(process.pid)));
    roots
}

fn terminal_used_at(pid: u32) -> Option<i64> {
    let input = fs::metadata(format!("/proc/{pid}/fd/0")).ok()?;
    input.file_type().is_char_device().then(|| input.atime().max(input.mtime()))
}

fn text(pid: u32, file: &str) -> String {
    String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/{file}")).unwrap_or_default()).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_containers_own_process_is_no_exec() {
        let process = |pid: u32, parent, name: &str| Process {
            pid,
            parent,
            name: name.into(),
            started_at: pid.into(),
            ..Process::default()
        };
        let all = [
            process(21, 0, "psql"),
            process(10, 0, "node"),
            process(11, 10, "sh"),
            process(12, 0, "porthole"),
            process(20, 0, "postgres"),
        ];
        let found = latecomers(&all, |pid| (pid / 10).to_string());
        assert_eq!(found, [&all[0]]);
    }
}
