//! Takes a sandbox from a template's pool, for a create with no name.

use kube::{
    ResourceExt,
    api::{ListParams, Patch, PatchParams},
};
use porthole::resources::{Sandbox, SandboxSpec, SandboxTemplate};
use serde_json::{Map, Value, json};

use super::{Ops, Result, input};
use crate::rules::{
    limits,
    names::{self, CREATED_BY_ANNOTATION, POOL_LABEL, POOL_REVISION_ANNOTATION},
    pool::{self, Stock},
    reason::Reason,
};

/// The fields of a spec that reach a running sandbox with no new pod.
const CHANGEABLE: [&str; 14] = [
    "templateRef",
    "runner",
    "idleTimeout",
    "pauseAfter",
    "ttl",
    "onExpiry",
    "commandEnv",
    "ignore",
    "maxExposures",
    "selfExpose",
    "autoExpose",
    "e2b",
    "owner",
    "collaborators",
];

/// Beside those that Porthole always sets.
pub(super) type Labels = Map<String, Value>;

/// What came of asking a pool.
pub(super) enum Taking {
    Taken(Box<Sandbox>),
    /// The pool is empty, or has nothing that meets the request.
    Missed,
    NoPool,
}

impl Ops {
    /// Whatever goes wrong leaves an ordinary start, which words any error.
    pub(super) async fn take_from_pool(&self, spec: &Map<String, Value>, labels: &Labels) -> Taking {
        let name = spec.get("templateRef").and_then(|reference| reference["name"].as_str());
        let Some(name) = name.filter(|name| input::check_name("SandboxTemplate", name).is_ok()) else {
            return Taking::NoPool;
        };
        let (templates, sandboxes) = (self.api::<SandboxTemplate>(), self.api::<Sandbox>());
        let in_pool = ListParams::default().labels(&format!("{POOL_LABEL}={}", names::label_value(name)));
        let Ok((template, members)) = tokio::try_join!(templates.get(name), sandboxes.list(&in_pool)) else {
            return Taking::NoPool;
        };
        if template.spec.pool.is_none_or(|pool| pool.size == 0) {
            return Taking::NoPool;
        }
        let wanted = as_change(spec).filter(|wanted| limits::check_sandbox(wanted, &self.settings).is_ok());
        let Some(wanted) = wanted else { return Taking::Missed };

        let stock = Stock::of(&template);
        let mut candidates = members.items;
        candidates.retain(|member| stock.can_be_taken(member) && can_pause_as_wanted(member, &wanted));
        // So that callers who come together seldom want the same one.
        fastrand::shuffle(&mut candidates);
        for member in candidates {
            match self.take(&member, spec, labels).await {
                Ok(taken) => return Taking::Taken(taken.into()),
                Err(kube::Error::Api(status)) if status.is_conflict() || status.is_not_found() => {}
                Err(_) => break,
            }
        }
        Taking::Missed
    }

    /// One compare-and-swap, so that no two callers get the same sandbox.
    async fn take(&self, member: &Sandbox, spec: &Map<String, Value>, labels: &Labels) -> kube::Result<Sandbox> {
        let mut labels = labels.clone();
        labels.insert(POOL_LABEL.into(), Value::Null);
        let mut spec = spec.clone();
        spec.entry("idleTimeout").or_insert(Value::Null);
        let patch = json!({
            "metadata": {
                "resourceVersion": member.resource_version(),
                "labels": labels,
                "annotations": {POOL_REVISION_ANNOTATION: null, CREATED_BY_ANNOTATION: self.caller.name},
            },
            "spec": spec,
        });
        self.as_caller()
            .patch(&member.name_any(), &PatchParams::default().validation_strict(), &Patch::Merge(patch))
            .await
    }
}

/// Refuses work in a sandbox that the next caller expects to be untouched.
pub(super) fn check_is_not_pooled(sandbox: &Sandbox) -> Result<()> {
    if !pool::is_member(sandbox) {
        return Ok(());
    }
    let message = format!("sandbox {} waits in a pool: create one with no name to take it", sandbox.name_any());
    Err(Reason::SandboxInPool.because(message).into())
}

/// Returns the spec, if a pooled sandbox can be changed into it.
fn as_change(spec: &Map<String, Value>) -> Option<SandboxSpec> {
    let wanted: SandboxSpec = serde_json::from_value(spec.clone().into()).ok()?;
    (wanted.runner && spec.keys().all(|key| CHANGEABLE.contains(&key.as_str()))).then_some(wanted)
}

/// A pod made for `pauseAfter` would share its processes.
fn can_pause_as_wanted(member: &Sandbox, wanted: &SandboxSpec) -> bool {
    let record = member.status.as_ref().and_then(|status| status.pod.as_ref());
    limits::pause_after(wanted).is_none() || record.is_some_and(|record| record.shares_processes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_needs_no_new_pod_can_come_from_a_pool() {
        for (field, value, can) in [
            ("commandEnv", json!({"A": "1"}), true),
            ("ttl", json!("1h"), true),
            ("runner", json!(false), false),
            ("workspace", json!({"fromSnapshot": "saved"}), false),
            ("start", json!("OnFirstRequest"), false),
            ("busyAbove", json!("1"), false),
        ] {
            let mut spec = json!({"templateRef": {"name": "shop"}, "runner": true});
            spec[field] = value;
            assert_eq!(as_change(spec.as_object().unwrap()).is_some(), can, "{field}");
        }
    }
}
