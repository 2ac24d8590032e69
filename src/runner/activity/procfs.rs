//! Reads the processes that the runner can see: its container's, or the whole pod's if that shares them.

use std::{
    fs::{self, File},
    io::Read,
    os::unix::fs::{FileTypeExt, MetadataExt},
    time::Duration,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Process {
    pub pid: u32,
    /// Its own CPU time, and that of the children that it has reaped.
    pub cpu: Duration,
    /// In clock ticks since boot.
    pub started_at: u64,
    /// Set if the container runtime started it: a container's first process, an exec, a hook or a probe.
    pub from_runtime: Option<FromRuntime>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FromRuntime {
    /// The same for all of one container's processes.
    pub cgroup: String,
    pub command: Vec<String>,
    /// When its terminal was last read or written, if it has one. The kernel notes that every eight seconds.
    pub terminal_used_at: Option<i64>,
}

/// Leaves out what is Porthole's own, but for the time of the commands that the runner has reaped.
pub fn list() -> Vec<Process> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| read(entry.file_name().to_str()?.parse().ok()?)).collect()
}

fn read(pid: u32) -> Option<Process> {
    // One call for each process, since this runs every second.
    let mut buffer = [0; 1024];
    let length = File::open(format!("/proc/{pid}/stat")).ok()?.read(&mut buffer).ok()?;
    let stat = String::from_utf8_lossy(&buffer[..length]);
    // The name may hold anything, brackets too.
    let (name, fields) = stat.split_once('(')?.1.rsplit_once(") ")?;
    let fields: Vec<_> = fields.split(' ').collect();
    // By their numbers in proc(5).
    let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
    let is_ours = name == "porthole";
    let own_ticks = if is_ours { 0 } else { field(14)? + field(15)? };
    let ticks = own_ticks + field(16)? + field(17)?;
    let has_no_parent = field(4)? == 0;
    Some(Process {
        pid,
        cpu: Duration::from_millis(ticks * 1000 / rustix::param::clock_ticks_per_second()),
        started_at: field(22)?,
        from_runtime: (has_no_parent && !is_ours).then(|| from_runtime(pid, field(7) != Some(0))),
    })
}

fn from_runtime(pid: u32, has_terminal: bool) -> FromRuntime {
    let text =
        |file| String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/{file}")).unwrap_or_default()).into_owned();
    let input = has_terminal.then(|| fs::metadata(format!("/proc/{pid}/fd/0")).ok());
    let used_at = |input: Option<fs::Metadata>| {
        input.filter(|input| input.file_type().is_char_device()).map_or(0, |input| input.atime().max(input.mtime()))
    };
    FromRuntime {
        cgroup: text("cgroup"),
        command: text("cmdline").split_terminator('\0').map(String::from).collect(),
        terminal_used_at: input.map(used_at),
    }
}
