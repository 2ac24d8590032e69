//! How a pod's run adds to its sandbox's usage. All is in whole seconds, as Kubernetes gives a pod's start: cutting
//! both ends alike favours neither side.

use chrono::SubsecRound;
use porthole::resources::{Meter, PodRecord, Requests, Run, SandboxStatus, Totals, Usage};

use crate::rules::clock::Time;

/// Makes the record of a pod's run.
pub fn run(pod: &PodRecord, started_at: Time, ended_at: Time) -> Run {
    let mut run = Run::default();
    run.pod_uid = pod.uid.clone();
    run.requests = pod.requests;
    run.pooled = pod.pooled;
    run.started_at = started_at.trunc_subsecs(0);
    run.ended_at = ended_at.trunc_subsecs(0).max(run.started_at);
    run.totals = pod.meter.map(|meter| read(&meter, run.ended_at));
    run
}

/// Returns what names a run for good. A pod runs once, or twice if its wait in a pool is counted.
pub fn run_id(pod_uid: &str, pooled: bool) -> String {
    if pooled { format!("{pod_uid}-pooled") } else { pod_uid.into() }
}

/// Meters a pod from now on as paused or not, and at these requests.
pub fn change_rate(pod: &mut PodRecord, paused: bool, requests: Requests, now: Time) {
    let Some(started_at) = pod.started_at else { return };
    let mut meter = pod.meter.unwrap_or_else(|| unpaused_meter(started_at, pod.requests));
    if (meter.paused, meter.requests) != (paused, requests) {
        let now = now.trunc_subsecs(0).max(meter.since);
        meter.earlier = read(&meter, now);
        meter.since = now;
        meter.paused = paused;
        meter.requests = requests;
        pod.meter = Some(meter);
    }
}

/// Returns what a run used.
pub fn of_run(run: &Run) -> Totals {
    run.totals.unwrap_or_else(|| read(&unpaused_meter(run.started_at, run.requests), run.ended_at))
}

/// Adds a run to a sandbox's usage.
pub fn add(usage: &mut Usage, run: &Run) {
    if run.pooled {
        usage.pooled = Some(sum(usage.pooled.unwrap_or_default(), of_run(run)));
        return;
    }
    let totals = sum(owned(usage), of_run(run));
    usage.running_seconds = totals.running_seconds;
    usage.paused_seconds = totals.paused_seconds;
    usage.cpu_millicore_seconds = totals.cpu_millicore_seconds;
    usage.memory_mebibyte_seconds = totals.memory_mebibyte_seconds;
}

/// Returns the usage of the ended pods, plus the pod that is still running.
pub fn so_far(status: &SandboxStatus, now: Time) -> Usage {
    let mut usage = status.usage.clone().unwrap_or_default();
    if let Some(pod) = &status.pod
        && let Some(started_at) = pod.started_at
    {
        add(&mut usage, &run(pod, started_at, now));
    }
    usage
}

/// Returns what a sandbox's owner has used, which leaves out its wait in a pool.
pub fn owned(usage: &Usage) -> Totals {
    let mut totals = Totals::default();
    totals.running_seconds = usage.running_seconds;
    totals.paused_seconds = usage.paused_seconds;
    totals.cpu_millicore_seconds = usage.cpu_millicore_seconds;
    totals.memory_mebibyte_seconds = usage.memory_mebibyte_seconds;
    totals
}

/// Returns what a sandbox's namespace has used, which includes that wait.
pub fn all(usage: &Usage) -> Totals {
    sum(owned(usage), usage.pooled.unwrap_or_default())
}

/// Returns the CPU total in core-seconds.
pub fn core_seconds(totals: &Totals) -> f64 {
    totals.cpu_millicore_seconds as f64 / 1000.0
}

/// Returns the memory total in byte-seconds.
pub fn byte_seconds(totals: &Totals) -> f64 {
    totals.memory_mebibyte_seconds as f64 * f64::from(1 << 20)
}

fn unpaused_meter(started_at: Time, requests: Requests) -> Meter {
    let mut meter = Meter::default();
    meter.since = started_at.trunc_subsecs(0);
    meter.requests = requests;
    meter
}

fn read(meter: &Meter, at: Time) -> Totals {
    let seconds = u64::try_from((at - meter.since).num_seconds()).unwrap_or(0);
    let mut latest = Totals::default();
    if meter.paused {
        latest.paused_seconds = seconds;
    } else {
        latest.running_seconds = seconds;
    }
    latest.cpu_millicore_seconds = seconds.saturating_mul(meter.requests.cpu_millicores);
    latest.memory_mebibyte_seconds = seconds.saturating_mul(meter.requests.memory_mebibytes);
    sum(meter.earlier, latest)
}

fn sum(mut totals: Totals, more: Totals) -> Totals {
    totals.running_seconds = totals.running_seconds.saturating_add(more.running_seconds);
    totals.paused_seconds = totals.paused_seconds.saturating_add(more.paused_seconds);
    totals.cpu_millicore_seconds = totals.cpu_millicore_seconds.saturating_add(more.cpu_millicore_seconds);
    totals.memory_mebibyte_seconds = totals.memory_mebibyte_seconds.saturating_add(more.memory_mebibyte_seconds);
    totals
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;
    use crate::fixtures::at;

    #[test]
    fn paused_time_is_counted_apart_and_at_the_requests_of_each_moment() {
        let requests = |cpu: u64, memory: u64| from_value(json!({"cpuMillicores": cpu, "memoryMebibytes": memory}));
        let full = requests(250, 1024).unwrap();
        let small = requests(5, 50).unwrap();
        let mut pod = PodRecord::default();
        pod.started_at = Some(at(0));
        pod.requests = full;
        change_rate(&mut pod, false, full, at(5));
        assert_eq!(pod.meter, None);

        // The kubelet takes a second over each resize.
        for (second, paused, requests) in [(10, true, full), (11, true, small), (110, false, small), (111, false, full)]
        {
            change_rate(&mut pod, paused, requests, at(second));
        }
        let totals = of_run(&run(&pod, at(0), at(120)));
        assert_eq!((totals.running_seconds, totals.paused_seconds), (20, 100));
        assert_eq!(totals.cpu_millicore_seconds, 20 * 250 + 100 * 5);
        assert_eq!(totals.memory_mebibyte_seconds, 20 * 1024 + 100 * 50);
    }
}
