//! Which processes to stop next. No I/O.

use std::collections::{HashMap, HashSet};

use crate::serve::procfs::Process;

/// Returns the running processes that have no running ancestor left to stop. A shell that saw its job stop would take
/// it for suspended, so parents go first, and all below one of the `spared` is spared too.
pub fn next_to_stop<'a>(all: &'a [Process], signalled: &HashSet<u32>, spared: &HashSet<u32>) -> Vec<&'a Process> {
    // Process 1 takes no SIGSTOP from inside its namespace.
    let is_due = |process: &Process| {
        process.is_running && process.pid != 1 && !process.is_ours() && !signalled.contains(&process.pid)
    };
    let by_pid: HashMap<_, _> = all.iter().map(|process| (process.pid, process)).collect();
    let is_held_back = |process: &Process| {
        let parent_of = |child: &Process| by_pid.get(&child.parent).copied();
        // The list is not of one instant, so a reused pid could make a loop.
        let mut ancestors = std::iter::successors(parent_of(process), |child| parent_of(child)).take(all.len());
        spared.contains(&process.pid) || ancestors.any(|ancestor| spared.contains(&ancestor.pid) || is_due(ancestor))
    };
    all.iter().filter(|process| is_due(process) && !is_held_back(process)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parents_stop_before_children_and_what_is_ours_spared_or_stopped_is_left() {
        let tree = [
            (1, 0, "pause"),
            (2, 1, "porthole"),
            (3, 2, "bash"),
            (4, 3, "make"),
            (5, 4, "cc"),
            (6, 3, "suspended"),
            (7, 6, "its-child"),
            (8, 0, "kubectl-shell"),
            (9, 8, "vi"),
            (10, 0, "node"),
        ];
        let all = tree.map(|(pid, parent, name)| Process {
            pid,
            parent,
            name: name.into(),
            is_running: name != "suspended",
            ..Process::default()
        });
        let mut signalled = HashSet::new();
        let mut rounds = Vec::new();
        for _ in 0..4 {
            let round: Vec<_> = next_to_stop(&all, &signalled, &[8].into()).iter().map(|process| process.pid).collect();
            signalled.extend(&round);
            rounds.push(round);
        }
        assert_eq!(rounds, [vec![3, 10], vec![4, 7], vec![5], vec![]]);
    }
}
