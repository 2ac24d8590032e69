//! Creates a sandbox for an SDK, which calls its runner as soon as it has the answer.

use chrono::TimeDelta;
use kube::{ResourceExt, api::ListParams};
use porthole::resources::{Sandbox, SandboxTemplate};
use serde_json::{Value, json};

use super::{CreateOptions, Found, Tokens, find, options};
use crate::{
    cluster::snapshot::VolumeSnapshot,
    ops::{
        Error, Ops, Origin, Result,
        input::{self, Object},
        pool::{Labels, Taking},
        write,
    },
    rules::{
        clock, crypto,
        names::{IDEMPOTENCY_LABEL, ORIGIN_LABEL, TEMPLATE_ANNOTATION},
        reason::Reason,
    },
};

const DEFAULT_TEMPLATE: &str = "base";
/// Added to the deadline of a sandbox that has yet to start, until it has.
const START_ALLOWANCE: TimeDelta = TimeDelta::minutes(2);

impl Ops {
    /// Returns once the sandbox has started. One that cannot start in time is deleted.
    pub async fn e2b_create(&self, options: CreateOptions, idempotency_key: Option<&str>) -> Result<(Found, Tokens)> {
        tokio::try_join!(self.check_permission::<Sandbox>(&["create"], None), self.check_exec_permission(None))?;
        let mut labels = Labels::from_iter([(ORIGIN_LABEL.into(), Origin::E2b.as_str().into())]);
        if let Some(key) = idempotency_key {
            let digest = &crypto::sha256_hex(format!("{}\0{key}", self.caller.name).as_bytes())[..32];
            let earlier = ListParams::default().labels(&format!("{IDEMPOTENCY_LABEL}={digest}"));
            if let Some(found) = self.e2b_matching(&earlier).await?.pop() {
                let tokens = self.e2b_tokens(&found.id)?;
                return Ok((found, tokens));
            }
            labels.insert(IDEMPOTENCY_LABEL.into(), digest.into());
        }
        let ops = self.clone();
        let found = write::run_detached(async move { ops.take_or_start(options, labels).await }).await?;
        let tokens = self.e2b_tokens(&found.id)?;
        Ok((found, tokens))
    }

    async fn take_or_start(&self, options: CreateOptions, labels: Labels) -> Result<Found> {
        let timeout = options::timeout(options.timeout, &self.settings)?;
        if timeout.is_zero() {
            return Err(Error::in_field(Reason::InvalidRequest, "timeout", "must be at least 1 s"));
        }
        let now = clock::now();
        let mut spec = options.spec(now, now + timeout)?;
        spec.extend(self.starting_point(options.template_id.as_deref().unwrap_or(DEFAULT_TEMPLATE)).await?);
        let created = match self.take_from_pool(&spec, &labels).await {
            Taking::Taken(sandbox) => return Found::of(*sandbox).ok_or_else(|| find::not_found("from the pool")),
            taking => {
                spec["e2b"]["deadline"] = json!(now + timeout + START_ALLOWANCE);
                self.post_new(None, spec, labels, &taking).await?
            }
        };
        let started = async {
            let sandbox = self.awake(self.wait_for_acceptance(created.clone()).await?).await?;
            self.e2b_edit(&sandbox, json!({"spec": {"e2b": {"deadline": clock::now() + timeout}}})).await
        };
        let started = started.await;
        if started.is_err() {
            self.roll_back(&created).await;
        }
        started
    }

    /// Returns the fields of a spec for a template's id, which is the name of a template or else of a snapshot.
    async fn starting_point(&self, id: &str) -> Result<Object> {
        let missing = || {
            let message = format!("namespace {} has no SandboxTemplate or snapshot named {id:?}", self.namespace);
            Error::from(Reason::TemplateNotFound.because(message))
        };
        input::check_name("SandboxTemplate", id).map_err(|_| missing())?;
        let fields: Value = if self.api::<SandboxTemplate>().get_metadata_opt(id).await?.is_some() {
            json!({"templateRef": {"name": id}})
        } else {
            let snapshot = self.as_caller::<VolumeSnapshot>().get_metadata_opt(id).await?.ok_or_else(missing)?;
            let template = snapshot.annotations().get(TEMPLATE_ANNOTATION).ok_or_else(missing)?;
            json!({"templateRef": {"name": template}, "workspace": {"fromSnapshot": id}})
        };
        Ok(fields.as_object().cloned().unwrap_or_default())
    }
}
