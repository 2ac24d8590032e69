//! Finds the sandboxes that were made through E2B's API, and says what state an SDK would see each in.

use kube::{ResourceExt, api::ListParams};
use porthole::resources::{E2b, Sandbox, SandboxPhase};

use crate::{
    auth::e2b::Token,
    ops::{Error, Ops, Result},
    rules::{clock, e2b, hosts::Host, reason::Reason},
};

/// A sandbox that was made through E2B's API, and has not been killed.
#[derive(Clone)]
pub struct Found {
    pub id: String,
    pub e2b: E2b,
    pub sandbox: Sandbox,
}

/// What an SDK needs to reach its sandbox through the proxy.
pub struct Tokens {
    pub access: String,
    pub traffic: String,
}

impl Found {
    /// One that is past a deadline that kills is gone, whether or not the controller has deleted it yet.
    pub(super) fn of(sandbox: Sandbox) -> Option<Self> {
        let (e2b, status) = (sandbox.spec.e2b.clone()?, sandbox.status.as_ref()?);
        let is_gone = sandbox.metadata.deletion_timestamp.is_some()
            || status.phase == Some(SandboxPhase::Expired)
            || e2b::killed_at(&e2b).is_some_and(|at| at <= clock::now());
        Some(Self { id: status.id.clone().filter(|_| !is_gone)?, e2b, sandbox })
    }

    pub fn name(&self) -> String {
        self.sandbox.name_any()
    }

    /// Returns the name of the template or the snapshot that it was made from.
    pub fn template_id(&self) -> &str {
        let spec = &self.sandbox.spec;
        let snapshot = spec.workspace.as_ref().and_then(|workspace| workspace.from_snapshot.as_deref());
        snapshot.or(spec.template_ref.as_ref().map(|template| &*template.name)).unwrap_or_default()
    }

    /// Whether it has been paused by the SDK or by its deadline, and no SDK has connected since.
    pub(super) fn is_resting(&self) -> bool {
        e2b::rests_from(&self.e2b).is_some_and(|from| from <= clock::now())
    }

    /// One that any request would wake counts as running, unless the SDK or its deadline put it to sleep.
    pub fn is_paused(&self) -> bool {
        let Some(status) = &self.sandbox.status else { return false };
        let is_asleep = status.paused_at.is_some() || status.hibernated_at.is_some();
        status.phase == Some(SandboxPhase::Stopped) || (self.is_resting() && (is_asleep || !self.e2b.auto_resume))
    }
}

impl Ops {
    pub async fn e2b_find(&self, id: &str) -> Result<Found> {
        // It goes into a selector.
        let id = Host::new(1, id).ok_or_else(|| not_found(id))?.id().to_owned();
        let found = self.e2b_matching(&ListParams::default().fields(&format!("status.id={id}"))).await?.pop();
        let found = found.ok_or_else(|| not_found(&id))?;
        self.check_permission::<Sandbox>(&["get"], Some(&found.name())).await?;
        Ok(found)
    }

    pub(super) async fn e2b_matching(&self, selector: &ListParams) -> Result<Vec<Found>> {
        Ok(self.api::<Sandbox>().list(selector).await?.into_iter().filter_map(Found::of).collect())
    }

    /// Whoever gets these can run commands, so the caller's right to that must have been checked.
    pub(super) fn e2b_tokens(&self, id: &str) -> Result<Tokens> {
        let keyring = self.keys.as_ref().map(|keys| keys.borrow().clone()).unwrap_or_default();
        let key = keyring.current().ok_or_else(|| Reason::Unavailable.because("the release has no keys yet"))?;
        Ok(Tokens { access: Token::Access.issue(key, id), traffic: Token::Traffic.issue(key, id) })
    }
}

pub(super) fn not_found(id: &str) -> Error {
    Reason::SandboxNotFound.because(format!("sandbox {id:?} was not found")).into()
}
