//! Tells work from idling, by one list of processes after another. No I/O.

use std::{
    collections::{HashMap, VecDeque},
    time::{Duration, Instant},
};

use crate::serve::procfs::{Exec, Process};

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
    execs: HashMap<u32, Sighted>,
}

struct Sighted {
    sightings: u32,
    terminal_used_at: Option<i64>,
}

impl Observer {
    pub fn new(busy_above: f64) -> Self {
        Self { busy_above, cpu_totals: VecDeque::new(), execs: HashMap::new() }
    }

    /// Returns whether the user's processes are busy.
    pub fn observe_cpu(&mut self, processes: &[Process], now: Instant) -> bool {
        let own = |process: &Process| if process.is_ours() { Duration::ZERO } else { process.cpu };
        let total: Duration = processes.iter().map(|process| own(process) + process.reaped_cpu).sum();
        self.cpu_totals.push_back((now, total));
        while self.cpu_totals.get(1).is_some_and(|(at, _)| now - *at >= CPU_WINDOW) {
            self.cpu_totals.pop_front();
        }
        let (since, earlier_total) = self.cpu_totals[0];
        let allowed = (now - since).max(CPU_WINDOW).as_secs_f64() * self.busy_above;
        self.busy_above > 0.0 && total.saturating_sub(earlier_total).as_secs_f64() > allowed
    }

    /// Returns whether somebody is at work by `kubectl exec`.
    pub fn observe_execs(&mut self, execs: &[Exec]) -> bool {
        let known = std::mem::take(&mut self.execs);
        let mut is_active = false;
        for &Exec { pid, ref command, terminal_used_at } in execs {
            let before = known.get(&pid);
            let sightings = before.map_or(1, |before| before.sightings + 1);
            is_active |= if opens_a_shell(command) && terminal_used_at.is_some() {
                before.is_none_or(|before| before.terminal_used_at != terminal_used_at)
            } else {
                sightings >= SIGHTINGS_OF_A_COMMAND
            };
            self.execs.insert(pid, Sighted { sightings, terminal_used_at });
        }
        is_active
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds at which `observe` finds work.
    fn active_seconds(busy_above: f64, observe: impl Fn(&mut Observer, u32) -> bool) -> Vec<u32> {
        let mut observer = Observer::new(busy_above);
        (0..8).filter(|second| observe(&mut observer, *second)).collect()
    }

    #[test]
    fn an_exec_is_work_unless_it_is_a_probe_or_a_shell_at_its_prompt() {
        let with = |command: &str, at: fn(u32) -> (u32, Option<i64>)| {
            active_seconds(0.2, |observer, second| {
                let (pid, terminal_used_at) = at(second);
                observer.observe_execs(&[Exec {
                    pid,
                    command: command.split(' ').map(String::from).collect(),
                    terminal_used_at,
                }])
            })
        };
        assert_eq!(with("sleep 600", |_| (20, None)), [2, 3, 4, 5, 6, 7]);
        assert_eq!(with("sh -c make", |_| (20, Some(0))), [2, 3, 4, 5, 6, 7]);
        assert_eq!(with("pg_isready", |second| (20 + second / 2, None)), [0; 0]);
        assert_eq!(with("/bin/bash -l", |second| (20, Some((second / 5).into()))), [0, 5]);
    }

    #[test]
    fn a_shell_is_known_behind_its_usual_wrappers() {
        let opens = |words: &[&str]| opens_a_shell(&Vec::from_iter(words.iter().map(|word| word.to_string())));
        assert!(opens(&["sh", "-c", "clear; (bash || ash || sh)"]) && opens(&["env", "A=b", "/bin/zsh", "-l"]));
        assert!(!opens(&["bash", "build.sh"]) && !opens(&["sh", "-c", "sleep 600"]));
    }

    #[test]
    fn steady_cpu_use_is_work_and_a_burst_is_not() {
        let start = Instant::now();
        let using = |busy_above, millis_by: fn(u32) -> u32| {
            active_seconds(busy_above, |observer, second| {
                let process = Process { cpu: Duration::from_millis(millis_by(second).into()), ..Process::default() };
                observer.observe_cpu(&[process], start + Duration::from_secs(second.into()))
            })
        };
        assert_eq!(using(0.2, |second| second * 600), [2, 3, 4, 5, 6, 7]);
        assert_eq!(using(0.2, |second| second * 150), [0; 0]);
        assert_eq!(using(0.2, |second| if second < 3 { 0 } else { 700 }), [0; 0]);
        assert_eq!(using(0.0, |second| second * 600), [0; 0]);
    }
}
