//! What the controller needs to know of a workspace's volume claim.

use k8s_openapi::api::core::v1::PersistentVolumeClaim;
use kube::{Resource, ResourceExt};
use porthole::resources::{Sandbox, WorkspaceSource, WorkspaceStatus};
use serde_json::{from_value, json};

use crate::{cluster::snapshot::VolumeSnapshot, controller::engine::owner::Owner, rules::names};

/// The size that was last asked for, as the user spelled it.
pub const SIZE_ANNOTATION: &str = "porthole.dev/size";
pub const ID_ANNOTATION: &str = "porthole.dev/workspace-id";
pub const SOURCE_ANNOTATION: &str = "porthole.dev/source";

/// Kubernetes sets this once it has found the claim's class and asked that class's driver for a volume.
const PROVISIONER_ANNOTATION: &str = "volume.kubernetes.io/storage-provisioner";

pub struct ClaimView {
    pub uid: String,
    pub version: Option<String>,
    id: String,
    storage_class: Option<String>,
    pub owner: Option<Owner>,
    pub bound: bool,
    /// It has never had a volume.
    pending: bool,
    /// A driver has been asked for its volume.
    pub provisioning: bool,
    terminating: bool,
    source: WorkspaceSource,
    pub snapshot: Option<String>,
    /// The template, if that snapshot is a prebuild.
    pub prebuild_of: Option<String>,
    /// The directories that were kept in that snapshot.
    kept: Vec<String>,
    pub size: Option<String>,
}

impl ClaimView {
    pub fn of(claim: &PersistentVolumeClaim) -> Self {
        let source = claim.annotations().get(SOURCE_ANNOTATION).and_then(|source| from_value(json!(source)).ok());
        let phase = claim.status.as_ref().and_then(|status| status.phase.as_deref()).unwrap_or("Pending");
        let kept = claim.annotations().get(names::KEPT_ANNOTATION).and_then(|kept| serde_json::from_str(kept).ok());
        let data_source = claim.spec.as_ref().and_then(|spec| spec.data_source.as_ref());
        Self {
            uid: claim.uid().unwrap_or_default(),
            version: claim.resource_version(),
            id: claim.annotations().get(ID_ANNOTATION).cloned().or(claim.uid()).unwrap_or_default(),
            storage_class: claim.spec.as_ref().and_then(|spec| spec.storage_class_name.clone()),
            source: source.unwrap_or_default(),
            snapshot: data_source.filter(|from| from.kind == VolumeSnapshot::kind(&())).map(|from| from.name.clone()),
            prebuild_of: claim.annotations().get(names::PREBUILD_OF).cloned(),
            kept: kept.unwrap_or_default(),
            owner: Owner::of(&claim.metadata),
            size: claim.annotations().get(SIZE_ANNOTATION).cloned(),
            bound: phase == "Bound",
            pending: phase == "Pending",
            provisioning: phase == "Pending" && claim.annotations().contains_key(PROVISIONER_ANNOTATION),
            terminating: claim.metadata.deletion_timestamp.is_some(),
        }
    }

    /// Whether its files are still only in a snapshot.
    pub fn is_restoring(&self) -> bool {
        self.pending && self.snapshot.is_some()
    }

    /// Whether all that it waits for is the template's prebuild, which a clone can replace.
    pub fn awaits_prebuild(&self, sandbox: &Sandbox) -> bool {
        // A claim that is restored from a backup keeps its source, but has another snapshot than the one on record.
        self.is_restoring()
            && self.source == WorkspaceSource::Prebuild
            && self.status(sandbox).snapshot_name == self.snapshot
    }

    /// Whether it was deleted before it had a volume.
    pub fn is_abandoned(&self) -> bool {
        self.terminating && self.is_restoring()
    }

    pub fn belongs_to(&self, sandbox: &Sandbox) -> bool {
        self.owner.as_ref().is_some_and(|owner| owner.is(sandbox))
    }

    /// What the sandbox has on record of this workspace, or what it would record of a new one.
    pub fn status(&self, sandbox: &Sandbox) -> WorkspaceStatus {
        let recorded = sandbox.status.as_ref().and_then(|status| status.workspace.clone());
        let mut status = recorded.filter(|recorded| recorded.id == self.id).unwrap_or_else(|| self.first_status());
        if self.source != WorkspaceSource::Clone {
            status.prepared = !self.is_restoring();
        }
        status.storage_class_name.clone_from(&self.storage_class);
        status
    }

    fn first_status(&self) -> WorkspaceStatus {
        let mut status = WorkspaceStatus::default();
        status.id.clone_from(&self.id);
        status.source = self.source;
        status.snapshot_name.clone_from(&self.snapshot);
        status.kept.clone_from(&self.kept);
        status.cloned = self.source != WorkspaceSource::Clone;
        status
    }
}

/// Whether this is the record of a claim that was made from a prebuild and never got its files.
pub fn is_unrestored_prebuild(workspace: &WorkspaceStatus) -> bool {
    workspace.source == WorkspaceSource::Prebuild && !workspace.prepared
}
