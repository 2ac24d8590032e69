//! Which sandboxes are in a template's pool, and which of those can be taken.

use kube::ResourceExt;
use porthole::resources::{Duration, LocalRef, Sandbox, SandboxPhase, SandboxSpec, SandboxTemplate};
use serde_json::json;

use super::{
    crypto,
    names::{self, POOL_LABEL, POOL_REVISION_ANNOTATION, REBUILD_ANNOTATION},
    templates,
};

/// Whether a sandbox waits in a pool. One that was not born with the label, or has lost it once, never does.
pub fn is_member(sandbox: &Sandbox) -> bool {
    labelled_for(sandbox).is_some() && sandbox.status.as_ref().is_none_or(|status| status.pooled)
}

/// Returns the template whose pool's label a sandbox has.
pub fn labelled_for(sandbox: &Sandbox) -> Option<&str> {
    sandbox.spec.template_ref.as_ref().filter(|_| sandbox.labels().contains_key(POOL_LABEL)).map(|named| &*named.name)
}

/// What a template's pool is filled with at one time.
pub struct Stock {
    /// Changes whenever a new sandbox would start with something else.
    revision: String,
    pub spec: SandboxSpec,
    template_digest: String,
}

impl Stock {
    pub fn of(template: &SandboxTemplate) -> Self {
        let template_digest = templates::digest(&template.spec);
        let prebuild = template.status.as_ref().and_then(|status| status.snapshot_name.as_ref());
        // With a prebuild, a rebuild counts once it is done.
        let rebuild = template.annotations().get(REBUILD_ANNOTATION).filter(|_| !template.spec.prebuild);
        let mut reference = LocalRef::default();
        reference.name = template.name_any();
        let mut spec = SandboxSpec::default();
        spec.template_ref = Some(reference);
        spec.runner = true;
        spec.idle_timeout = Some(Duration::NEVER);
        Self { revision: crypto::fingerprint(json!([template_digest, prebuild, rebuild])), spec, template_digest }
    }

    /// Returns a sandbox to add to the pool.
    pub fn new_member(&self, template: &SandboxTemplate) -> Sandbox {
        let mut member = Sandbox::new(&names::generated(&template.name_any()), self.spec.clone());
        member.labels_mut().insert(POOL_LABEL.into(), names::label_value(&template.name_any()));
        member.annotations_mut().insert(POOL_REVISION_ANNOTATION.into(), self.revision.clone());
        member
    }

    /// Whether a member was made from the template as it is now, and has not been edited.
    pub fn is_current(&self, member: &Sandbox) -> bool {
        let copy = member.status.as_ref().and_then(|status| status.template.as_ref());
        member.annotations().get(POOL_REVISION_ANNOTATION) == Some(&self.revision)
            && member.spec == self.spec
            && copy.is_none_or(|copy| copy.digest == self.template_digest)
    }

    pub fn can_be_taken(&self, sandbox: &Sandbox) -> bool {
        let is_running = sandbox.status.as_ref().is_some_and(|status| status.phase == Some(SandboxPhase::Running));
        is_member(sandbox) && self.is_current(sandbox) && is_running && sandbox.metadata.deletion_timestamp.is_none()
    }
}
