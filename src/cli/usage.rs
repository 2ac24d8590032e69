//! `usage`: shows how long sandboxes have run, and what they reserved meanwhile.

use super::output::{Format, note, show, table};
use crate::ops::{Ops, UsageView};

const HEADER: [&str; 7] =
    ["NAMESPACE", "SANDBOX", "STATUS", "RUNNING", "CPU (CORE-HOURS)", "MEMORY (GIB-HOURS)", "PAUSED"];
const HOUR: f64 = 3600.0;

#[derive(Debug, clap::Args)]
pub struct Usage {
    /// The sandboxes of every namespace
    #[arg(short = 'A', long)]
    all_namespaces: bool,
}

impl Usage {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let all = ops.usage(self.all_namespaces).await?;
        if all.is_empty() && format.is_none() {
            note("No sandboxes found.");
        }
        let mut rows = Vec::new();
        for usage in &all {
            rows.push(row([&usage.namespace, &usage.sandbox, &usage.status], std::slice::from_ref(usage)));
        }
        if all.len() > 1 {
            rows.push(row(["TOTAL", "", ""], &all));
        }
        show(format, &all, table(HEADER, rows)?)
    }
}

/// Sums up the usage of some sandboxes as one row.
fn row([namespace, sandbox, status]: [&str; 3], used: &[UsageView]) -> [String; 7] {
    let time = |of: fn(&UsageView) -> u64| {
        let seconds = used.iter().map(of).fold(0, u64::saturating_add);
        format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    let cores = used.iter().map(|usage| usage.cpu_core_seconds).sum::<f64>() / HOUR;
    let memory = used.iter().map(|usage| usage.memory_byte_seconds).sum::<f64>() / HOUR / f64::from(1 << 30);
    let running = time(|usage| usage.running_seconds);
    let paused = time(|usage| usage.paused_seconds);
    [namespace.into(), sandbox.into(), status.into(), running, format!("{cores:.3}"), format!("{memory:.3}"), paused]
}
