//! Reads, deletes, hibernates, pauses, wakes, stops and starts sandboxes.

use std::time::Duration;

use kube::{
    Api, ResourceExt,
    api::{DeleteParams, ListParams, Patch, PatchParams},
};
use porthole::resources::{Sandbox, SandboxPhase};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{
    Error, Ops, Result, SandboxView, input,
    wait::{self, Outcome},
};
use crate::rules::{
    hosts,
    names::{HIBERNATE_ANNOTATION, PAUSE_ANNOTATION, STOP_REASON_ANNOTATION, WAKE_ANNOTATION},
    pool,
    reason::Reason,
};

/// How long REST and MCP wait for a pod, which is under the time that their clients usually allow a call.
pub const START_WAIT: Duration = Duration::from_secs(25);

/// A change to whether a sandbox runs.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Hibernate,
    Pause,
    Wake,
    Stop { reason: Option<String> },
    Start,
}

/// A sandbox that is gone, with its exposures and its workspace.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
pub struct Deleted {
    pub name: String,
    /// Always `deleted`.
    pub status: String,
}

impl Ops {
    /// Lists the namespace's sandboxes, but for those that wait in a pool.
    pub async fn sandboxes(&self) -> Result<Vec<SandboxView>> {
        self.check_permission::<Sandbox>(&["list"], None).await?;
        list(self.api()).await
    }

    /// Lists those of every namespace, with the caller's own rights.
    pub async fn sandboxes_everywhere(&self) -> Result<Vec<SandboxView>> {
        list(Api::all(self.caller.client.clone())).await
    }

    /// Gets one sandbox.
    pub async fn sandbox(&self, name: &str) -> Result<SandboxView> {
        self.check_permission::<Sandbox>(&["get"], Some(name)).await?;
        Ok(SandboxView::from(&self.fetch_sandbox(name).await?))
    }

    /// Deletes a sandbox. Kubernetes then collects its pod, its exposures and its workspace.
    pub async fn delete(&self, name: &str) -> Result<Deleted> {
        self.check_permission::<Sandbox>(&["delete"], Some(name)).await?;
        match self.as_caller::<Sandbox>().delete_opt(name, &DeleteParams::background()).await? {
            Some(_) => Ok(Deleted { name: name.into(), status: "deleted".into() }),
            None => Err(self.sandbox_not_found(name)),
        }
    }

    /// Applies an action, and returns once the controller has handled it. A pause, a wake or a start also waits up to
    /// `timeout` for the pod.
    pub async fn act(&self, name: &str, action: Action, timeout: Duration) -> Result<SandboxView> {
        let handled = self.apply(name, &action).await?;
        match (action, phase(&handled)) {
            (Action::Wake | Action::Start, _) => self.wait_for_start(handled, timeout).await,
            (Action::Pause, _) => self.wait_for_pause(handled, timeout).await,
            (Action::Stop { .. }, _) | (_, Some(SandboxPhase::Hibernated | SandboxPhase::Waking)) => {
                Ok((&handled).into())
            }
            // It is asleep, and its workspace is still being restored.
            (Action::Hibernate, Some(SandboxPhase::Starting)) => Ok((&handled).into()),
            (Action::Hibernate, _) => Err(not_running(&handled)),
        }
    }

    /// Asks for an action, and returns the sandbox once the controller has handled it.
    pub(super) async fn apply(&self, name: &str, action: &Action) -> Result<Sandbox> {
        self.check_permission::<Sandbox>(&["patch"], Some(name)).await?;
        let sandbox = self.fetch_sandbox(name).await?;
        let annotate = |key: &str| json!({"metadata": {"annotations": {key: hosts::new_id()}}});
        let set_stopped = |stopped, reason: Option<&str>| {
            let annotations = json!({STOP_REASON_ANNOTATION: reason});
            json!({"metadata": {"annotations": annotations}, "spec": {"stopped": stopped}})
        };
        let patch = match action {
            Action::Hibernate | Action::Pause | Action::Wake if sandbox.spec.stopped => {
                return Err(Reason::SandboxNotRunning.because(format!("sandbox {name} is stopped: start it")).into());
            }
            Action::Hibernate => annotate(HIBERNATE_ANNOTATION),
            Action::Pause => annotate(PAUSE_ANNOTATION),
            Action::Wake => annotate(WAKE_ANNOTATION),
            Action::Start => set_stopped(false, None),
            Action::Stop { reason } => {
                input::check_length("reason", reason.as_deref(), 500)?;
                set_stopped(true, reason.as_deref())
            }
        };
        let patched = self.as_caller().patch(name, &PatchParams::default(), &Patch::Merge(patch)).await?;
        match wait::until(self.api(), patched, wait::CONTROLLER_TIMEOUT, |sandbox| is_handled(sandbox, action)).await? {
            Outcome::Reached(handled) => Ok(handled),
            Outcome::TimedOut(_) => Err(wait::controller_timed_out()),
            Outcome::Deleted => Err(self.sandbox_not_found(name)),
        }
    }

    /// Waits up to `timeout` for a sandbox that is starting, and returns it as it is then.
    pub async fn started(&self, name: &str, timeout: Duration) -> Result<SandboxView> {
        self.check_permission::<Sandbox>(&["get"], Some(name)).await?;
        self.wait_for_start(self.fetch_sandbox(name).await?, timeout).await
    }

    async fn wait_for_start(&self, sandbox: Sandbox, timeout: Duration) -> Result<SandboxView> {
        use SandboxPhase::*;
        let name = sandbox.name_any();
        let has_settled = |sandbox: &Sandbox| !matches!(phase(sandbox), None | Some(Starting | Waking));
        match wait::until(self.api(), sandbox, timeout, has_settled).await? {
            Outcome::Reached(sandbox) if !matches!(phase(&sandbox), Some(Running | Hibernated)) => {
                Err(not_running(&sandbox))
            }
            Outcome::Reached(sandbox) | Outcome::TimedOut(sandbox) => Ok((&sandbox).into()),
            Outcome::Deleted => Err(self.sandbox_not_found(&name)),
        }
    }
}

async fn list(api: Api<Sandbox>) -> Result<Vec<SandboxView>> {
    let sandboxes = api.list(&ListParams::default()).await?;
    Ok(sandboxes.iter().filter(|sandbox| !pool::is_member(sandbox)).map(SandboxView::from).collect())
}

/// Returns the phase, if it was worked out from the current spec.
pub(super) fn phase(sandbox: &Sandbox) -> Option<SandboxPhase> {
    sandbox.status.as_ref().filter(|status| status.observed_generation == sandbox.metadata.generation)?.phase
}

/// Whether the controller has acted. It compares with the annotation as it is now, since another caller may have
/// written theirs over ours.
fn is_handled(sandbox: &Sandbox, action: &Action) -> bool {
    let handled = sandbox.status.as_ref().and_then(|status| status.handled.clone()).unwrap_or_default();
    let asked = |key| sandbox.annotations().get(key);
    phase(sandbox).is_some()
        && match action {
            Action::Hibernate => handled.hibernate.as_ref() == asked(HIBERNATE_ANNOTATION),
            Action::Wake => handled.wake.as_ref() == asked(WAKE_ANNOTATION),
            // A pause has a wait of its own, since a pod that is starting puts it off.
            Action::Pause | Action::Stop { .. } | Action::Start => true,
        }
}

pub(super) fn not_running(sandbox: &Sandbox) -> Error {
    let SandboxView { name, status, message, .. } = sandbox.into();
    Reason::SandboxNotRunning.because(format!("sandbox {name} is {status}: {}", message.unwrap_or_default())).into()
}
