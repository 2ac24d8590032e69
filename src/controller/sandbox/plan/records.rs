//! The parts of a sandbox's status that record what has happened: its template, workspace, crashes and usage. No I/O.

use porthole::resources::SandboxStatus;

use super::{Observed, draft::Draft};
use crate::{
    controller::{
        engine::events::Notice,
        sandbox::pod::spec_digest,
        state::{pod::PodView, preparation::Preparation},
    },
    rules::{templates, usage},
};

/// Notes what the recipe, the claim and the pod on record have to tell.
pub fn update(observed: &Observed, pod: Option<&PodView>, status: &mut SandboxStatus) {
    // Not at the first sight of it, which would add a write to every wake.
    let has_news = |pod: &&PodView| pod.started || pod.problem.is_some() || pod.preparation != Preparation::NotBegun;
    if let Some((record, pod)) = status.pod.as_mut().zip(pod.filter(has_news)) {
        record.started_at = record.started_at.or(pod.started_at);
        if let Some(ip) = pod.ip.filter(|_| pod.started) {
            record.ip = Some(ip.to_string());
        }
    }
    let Ok(recipe) = observed.recipe else { return };
    status.template.clone_from(&recipe.copy);

    let Some(claim) = observed.claim else { return };
    let workspace = status.workspace.insert(claim.status(observed.sandbox));
    let Some(pod) = pod else { return };
    if let Some(commits) = pod.commits.as_ref().filter(|_| !workspace.cloned) {
        let paths = recipe.template.repos.iter().map(|repo| templates::repo_path(repo).to_owned());
        workspace.commits = paths.zip(commits.iter().cloned()).filter(|(_, commit)| !commit.is_empty()).collect();
    }
    workspace.prepared |= pod.preparation == Preparation::Done;
    workspace.cloned |= workspace.prepared || pod.commits.is_some();

    // A pod of this very spec has copied them by the time that it starts.
    let kept = recipe.kept_directories(Some(workspace));
    let is_up_to_date =
        || status.pod.as_ref().is_some_and(|record| record.spec_digest == spec_digest(observed.sandbox, recipe));
    if workspace.kept != kept && pod.started && is_up_to_date() {
        workspace.kept = kept;
    }
}

/// Gives an Event for each container that has ended since the last look.
pub fn announce_exits(draft: &mut Draft) {
    let pod = draft.pod().filter(|pod| !pod.terminating);
    let Some((pod, record)) = pod.zip(draft.status.pod.as_mut()) else { return };
    for exit in &pod.exits {
        let announced = record.exits.entry(exit.container.clone()).or_default();
        if exit.count > *announced {
            *announced = exit.count;
            draft.notices.push(Notice::warning(exit.reason(), exit.to_string()));
        }
    }
}

/// Adds the pod's run in the same write that drops its record or takes it from a pool, so that it counts exactly once.
pub fn add_ended_run(observed: &Observed, status: &mut SandboxStatus) {
    let totals = status.usage.get_or_insert_default();
    if let Some(run) =
        observed.run.as_ref().filter(|run| status.pod.as_ref().is_none_or(|pod| pod.pooled != run.pooled))
    {
        usage::add(totals, run);
        if observed.settings.metering.reports() {
            totals.unreported.push(run.clone());
        }
    }
}
