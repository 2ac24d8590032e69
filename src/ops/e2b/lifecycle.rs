//! Connects to a sandbox, sets its deadline, pauses it and kills it.

use kube::{
    ResourceExt,
    api::{Patch, PatchParams},
};
use porthole::resources::Sandbox;
use serde_json::{Value, json};

use super::{ConnectOptions, Found, PauseOptions, TimeoutOptions, Tokens, find, options};
use crate::{
    ops::{Action, Ops, Result, awake::E2B_WAIT, write},
    rules::{
        clock, hosts,
        names::{HIBERNATE_ANNOTATION, PAUSE_ANNOTATION, WAKE_ANNOTATION},
        reason::Reason,
    },
};

impl Ops {
    /// Resumes a sandbox if it is paused, and says whether it was. The deadline of one that runs is never shortened.
    pub async fn e2b_connect(&self, id: &str, options: ConnectOptions) -> Result<(Found, Tokens, bool)> {
        options::refuse_any("", &options.others)?;
        let timeout = options::timeout(options.timeout, &self.settings)?;
        let mut found = self.e2b_find(id).await?;
        self.check_exec_permission(Some(&found.name())).await?;
        let was_paused = found.is_paused();
        if was_paused && options.memory == Some(false) {
            self.apply(&found.name(), &Action::Hibernate).await?;
        }
        if found.is_resting() || found.e2b.deadline < clock::now() + timeout {
            found = write::retry_on_conflict(|| self.extend_deadline(id, timeout)).await?;
        }
        let tokens = self.e2b_tokens(&found.id)?;
        let sandbox = self.awake(found.sandbox).await?;
        Ok((Found::of(sandbox).ok_or_else(|| find::not_found(id))?, tokens, was_paused))
    }

    /// By compare-and-swap, so that it undoes no later deadline or pause.
    async fn extend_deadline(&self, id: &str, timeout: chrono::TimeDelta) -> Result<Option<Found>> {
        let found = self.e2b_find(id).await?;
        let wanted = clock::now() + timeout;
        let deadline = if found.is_resting() { wanted } else { wanted.max(found.e2b.deadline) };
        let patch = json!({
            "metadata": {
                "resourceVersion": found.sandbox.resource_version(),
                "annotations": {WAKE_ANNOTATION: hosts::new_id()},
            },
            "spec": {"e2b": {"deadline": deadline, "paused": false}},
        });
        let Some(patched) = write::unless_conflict(self.patch_sandbox(&found.sandbox, patch).await)? else {
            return Ok(None);
        };
        self.once_accepted(patched).await.map(Some)
    }

    /// Sets the deadline of a running sandbox, which may shorten it.
    pub async fn e2b_set_timeout(&self, id: &str, options: TimeoutOptions) -> Result<()> {
        let timeout = options::timeout(Some(options.timeout), &self.settings)?;
        let found = self.e2b_find(id).await?;
        if found.is_paused() {
            return Err(Reason::SandboxNotFound.because(format!("sandbox {id} is paused: connect to it")).into());
        }
        let deadline = clock::now() + timeout;
        match self.e2b_edit(&found.sandbox, json!({"spec": {"e2b": {"deadline": deadline, "paused": false}}})).await {
            // That is what so short a timeout asks for.
            Err(error) if error.reason == Reason::SandboxNotFound && deadline <= clock::now() => Ok(()),
            edited => edited.map(drop),
        }
    }

    /// Returns false if it was paused already.
    pub async fn e2b_pause(&self, id: &str, options: PauseOptions) -> Result<bool> {
        options::refuse_any("", &options.others)?;
        let found = self.e2b_find(id).await?;
        if found.is_paused() {
            return Ok(false);
        }
        let request = if options.memory == Some(false) { HIBERNATE_ANNOTATION } else { PAUSE_ANNOTATION };
        let patch = json!({"metadata": {"annotations": {request: hosts::new_id()}}, "spec": {"e2b": {"paused": true}}});
        let asked = self.e2b_edit(&found.sandbox, patch).await?;
        let paused = self.wait_for_pause(asked.sandbox, E2B_WAIT).await;
        if paused.is_err() {
            let wake = json!({WAKE_ANNOTATION: hosts::new_id()});
            let undo = json!({"metadata": {"annotations": wake}, "spec": {"e2b": {"paused": found.e2b.paused}}});
            self.e2b_edit(&found.sandbox, undo).await?;
        }
        paused.map(|_| true)
    }

    pub async fn e2b_kill(&self, id: &str) -> Result<()> {
        self.delete(&self.e2b_find(id).await?.name()).await.map(drop)
    }

    /// Patches a sandbox, and returns it once the controller has seen that. By then the proxies have been told too.
    pub(super) async fn e2b_edit(&self, sandbox: &Sandbox, patch: Value) -> Result<Found> {
        self.once_accepted(self.patch_sandbox(sandbox, patch).await?).await
    }

    async fn patch_sandbox(&self, sandbox: &Sandbox, patch: Value) -> kube::Result<Sandbox> {
        self.as_caller().patch(&sandbox.name_any(), &PatchParams::default(), &Patch::Merge(patch)).await
    }

    async fn once_accepted(&self, patched: Sandbox) -> Result<Found> {
        let name = patched.name_any();
        Found::of(self.wait_for_acceptance(patched).await?).ok_or_else(|| self.sandbox_not_found(&name))
    }
}
