//! `doctor --live`: the checks that need real sandboxes.
//!
//! A `trial` makes the sandboxes and removes them, and `probe` asks the app inside one. The checks are in `url`,
//! `guest`, `isolation` and `workspace`. `start` explains why a sandbox does not run, and `retry` waits.

mod guest;
mod isolation;
mod probe;
mod retry;
mod start;
mod trial;
mod url;
mod workspace;

use anyhow::bail;

use self::trial::{Role, Trial};
use super::{
    finding::{ok, skipped},
    report::Report,
    visitor::Visitor,
};
use crate::{cli::output::with_spinner, ops::Ops, serve::shutdown};

/// The checks that need the first sandbox to run, in the order of the report.
const CHECKS: [&str; 7] = ["url", "websocket", "wake", "workspace", "sandbox-dns", "guest-api", "isolation"];

/// Runs the checks, and removes what they made. It fails only if a signal cut it short.
pub async fn run(ops: Ops, visitor: Option<&Visitor>, report: &mut Report) -> anyhow::Result<()> {
    let trial = Trial::new(ops);
    // This comes before anything is made, so that no signal ends the process with something left.
    let signal = shutdown::termination()?;
    let checks = with_spinner(format!("Trying sandboxes in {}", trial.ops.namespace), check(&trial, visitor, report));
    let was_interrupted = tokio::select! {
        () = checks => false,
        () = signal => true,
    };
    let removed = tokio::select! {
        removed = with_spinner("Removing the sandboxes".into(), trial.remove()) => removed,
        () = shutdown::termination()? => bail!("interrupted: what is left is deleted within {}", trial.ttl),
    };
    report.add("cleanup", removed);
    if was_interrupted {
        bail!("interrupted");
    }
    Ok(())
}

async fn check(trial: &Trial, visitor: Option<&Visitor>, report: &mut Report) {
    let sandbox = match trial.start(Role::Main).await {
        Ok(sandbox) => sandbox,
        Err(finding) => {
            report.add("sandbox", Err(finding));
            for check in CHECKS {
                report.add(check, Err(skipped("it needs a running sandbox")));
            }
            return;
        }
    };
    report.add("sandbox", Ok(ok(format!("{sandbox} runs in namespace {}", trial.ops.namespace))));

    let ops = &trial.ops;
    let on_main = async {
        let (site, isolation) =
            tokio::join!(url::Site::open(trial, &sandbox, visitor), isolation::check(trial, &sandbox));
        // Only now, since a new pod may reach what its policy is about to block.
        let (dns, guest_api) = tokio::join!(guest::dns(ops, &sandbox), guest::api(ops, &sandbox));
        let url = site.as_ref().map(url::Site::finding).map_err(Clone::clone);
        let websocket = url::websocket(site.as_ref().ok()).await;
        // Last, since it replaces the pod.
        let wake = url::wake(trial, &sandbox, site.as_ref().ok()).await;
        (url, websocket, wake, dns, guest_api, isolation)
    };
    let ((url, websocket, wake, dns, guest_api, isolation), workspace) = tokio::join!(on_main, workspace::check(trial));
    for (check, checked) in CHECKS.into_iter().zip([url, websocket, wake, workspace, dns, guest_api, isolation]) {
        report.add(check, checked);
    }
}
