//! Tells work from idling, by one list of processes after another. No I/O.

use std::{
    collections::{HashMap, VecDeque},
    time::{Duration, Instant},
};

use super::procfs::Process;

/// CPU use is averaged over this, so that a timer's burst is not taken for work.
const CPU_WINDOW: Duration = Duration::from_secs(5);
/// A probe is an exec too, and is over before it has been seen this often.
const SIGHTINGS_OF_A_COMMAND: u32 = 3;
const SHELLS: [&str; 9] = ["sh", "bash", "zsh", "fish", "ash", "dash", "ksh", "tmux", "screen"];

/// Whether a command line ends in a prompt, as `bash -l` does, and the `sh -c 'bash || sh'` of dashboards.
pub fn opens_a_shell<'a>(command: impl IntoIterator<Item = &'a String>) -> bool {
    let words = command.into_iter().flat_map(|argument| argument.split([' ', ';', '(', ')']));
    let last = words.filter(|word| !word.is_empty() && !word.starts_with('-')).last();
    last.and_then(|program| program.rsplit('/').next()).is_some_and(|name| SHELLS.contains(&name))
}

pub struct Observer {
    /// In CPUs. At 0, CPU use is never activity.
    busy_above: f64,
    cpu_totals: VecDeque<(Instant, Duration)>,
    execs: HashMap<u32, Exec>,
}

#[derive(Clone, Copy)]
struct Exec {
    sightings: u32,
    terminal_used_at: Option<i64>,
}

impl Observer {
    pub fn new(busy_above: f64) -> Self {
        Self { busy_above, cpu_totals: VecDeque::new(), execs: HashMap::new() }
    }

    /// Returns whether there is work going on.
    pub fn observe(&mut self, processes: &[Process], now: Instant) -> bool {
        let is_busy = self.observe_cpu(processes.iter().map(|process| process.cpu).sum(), now);
        self.observe_execs(processes) || is_busy
    }

    fn observe_cpu(&mut self, total: Duration, now: Instant) -> bool {
        self.cpu_totals.push_back((now, total));
        while self.cpu_totals.get(1).is_some_and(|(at, _)| now - *at >= CPU_WINDOW) {
            self.cpu_totals.pop_front();
        }
        let (since, earlier_total) = self.cpu_totals[0];
        let allowed = (now - since).max(CPU_WINDOW).as_secs_f64() * self.busy_above;
        self.busy_above > 0.0 && total.saturating_sub(earlier_total).as_secs_f64() > allowed
    }

    fn observe_execs(&mut self, processes: &[Process]) -> bool {
        let mut roots: Vec<_> =
            processes.iter().filter_map(|process| Some((process, process.from_runtime.as_ref()?))).collect();
        roots.sort_by_key(|(process, _)| (process.started_at, process.pid));
        let known = std::mem::take(&mut self.execs);
        let mut containers = Vec::new();
        let mut is_active = false;
        for (process, root) in roots {
            // The oldest in each container is the container's own.
            if !containers.contains(&&root.cgroup) {
                containers.push(&root.cgroup);
                continue;
            }
            let before = known.get(&process.pid);
            let exec = Exec {
                sightings: before.map_or(1, |before| before.sightings + 1),
                terminal_used_at: root.terminal_used_at,
            };
            is_active |= if opens_a_shell(&root.command) && root.terminal_used_at.is_some() {
                before.is_none_or(|before| before.terminal_used_at != root.terminal_used_at)
            } else {
                exec.sightings >= SIGHTINGS_OF_A_COMMAND
            };
            self.execs.insert(process.pid, exec);
        }
        is_active
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runner::activity::procfs::FromRuntime;

    fn root(pid: u32, container: &str, command: &str, terminal_used_at: Option<i64>) -> Process {
        let command = command.split(' ').map(String::from).collect();
        let from_runtime = Some(FromRuntime { cgroup: container.into(), command, terminal_used_at });
        Process { pid, started_at: pid.into(), from_runtime, ..Process::default() }
    }

    /// The seconds at which it finds work, beside two containers' own processes.
    fn active_seconds(busy_above: f64, others_at: impl Fn(u32) -> Vec<Process>) -> Vec<u32> {
        let mut observer = Observer::new(busy_above);
        let start = Instant::now();
        let is_active = |second: &u32| {
            let own = vec![root(7, "app", "node server.js", None), root(9, "db", "postgres", None)];
            observer.observe(&[others_at(*second), own].concat(), start + Duration::from_secs((*second).into()))
        };
        (0..8).filter(is_active).collect()
    }

    #[test]
    fn an_exec_is_work_unless_it_is_a_probe_or_a_shell_at_its_prompt() {
        assert_eq!(active_seconds(0.2, |_| vec![]), [0; 0]);
        assert_eq!(active_seconds(0.2, |_| vec![root(20, "db", "sleep 600", None)]), [2, 3, 4, 5, 6, 7]);
        assert_eq!(active_seconds(0.2, |_| vec![root(20, "app", "sh -c make", Some(0))]), [2, 3, 4, 5, 6, 7]);
        assert_eq!(active_seconds(0.2, |second| vec![root(20 + second / 2, "app", "pg_isready", None)]), [0; 0]);
        assert_eq!(
            active_seconds(0.2, |second| vec![root(20, "app", "/bin/bash -l", Some((second / 5).into()))]),
            [0, 5]
        );
    }

    #[test]
    fn a_shell_is_known_behind_its_usual_wrappers() {
        let opens = |words: &[&str]| opens_a_shell(&Vec::from_iter(words.iter().map(|word| word.to_string())));
        assert!(opens(&["sh", "-c", "clear; (bash || ash || sh)"]) && opens(&["env", "A=b", "/bin/zsh", "-l"]));
        assert!(!opens(&["bash", "build.sh"]) && !opens(&["sh", "-c", "sleep 600"]));
    }

    #[test]
    fn steady_cpu_use_is_work_and_a_burst_is_not() {
        let using = |millis: u32| vec![Process { cpu: Duration::from_millis(millis.into()), ..Process::default() }];
        assert_eq!(active_seconds(0.2, |second| using(second * 600)), [2, 3, 4, 5, 6, 7]);
        assert_eq!(active_seconds(0.2, |second| using(second * 150)), [0; 0]);
        assert_eq!(active_seconds(0.2, |second| using(if second < 3 { 0 } else { 700 })), [0; 0]);
        assert_eq!(active_seconds(0.0, |second| using(second * 600)), [0; 0]);
    }
}
