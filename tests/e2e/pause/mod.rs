//! Pausing: what is kept, what resumes it, what stands in its way, and faults around it.

mod cycles;
mod kills;
mod obstacles;
mod state;

use crate::harness::*;

/// The echo app, in a sandbox that pauses only when asked, for the length of a test.
pub fn pausable(name: &str) -> Manifest {
    sandbox(name).spec("pauseAfter", "20m")
}

/// The names of the sandbox's processes that are stopped.
async fn stopped_processes(ns: &Namespace, sandbox: &str) -> String {
    ns.exec(sandbox, "ps -eo stat=,comm= | sed -n 's/^T[^ ]* *//p' | sort | xargs").await.ok().trim().into()
}

async fn assert_never_restarted(pod: &Object) {
    let pod = pod.get().await;
    let statuses = pod["status"]["containerStatuses"].as_array().unwrap();
    assert!(statuses.iter().all(|status| status["restartCount"] == 0), "{statuses:?}");
}
