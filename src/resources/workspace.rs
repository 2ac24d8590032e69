//! A sandbox's volume, as it is asked for and as it turned out.

use std::collections::BTreeMap;

use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::schema::{field_rule, name_rule, rule};

/// A volume that lasts as long as its Sandbox.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = [field_rule(
    ".storageClassName",
    "has(self.storageClassName) ? has(oldSelf.storageClassName) && self.storageClassName == oldSelf.storageClassName \
     : !has(oldSelf.storageClassName)",
    "cannot be changed",
)]))]
#[non_exhaustive]
pub struct Workspace {
    /// The size to claim, such as 1Gi. It can be raised where the storage class allows that.
    /// It is at least that of the template and of the snapshot.
    #[serde(default = "default_size")]
    #[schemars(extend("maxLength" = 32, "x-kubernetes-validations" = [
        size_rule(),
        rule("!quantity(string(self)).isLessThan(quantity(string(oldSelf)))", "cannot be lowered"),
    ]))]
    pub size: Quantity,
    /// Where every container finds it.
    #[serde(default = "default_mount_path")]
    #[schemars(length(max = 1024), extend("x-kubernetes-validations" = [mount_path_rule()]))]
    pub mount_path: String,
    /// The claim's storage class. The default is the cluster's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253))]
    pub storage_class_name: Option<String>,
    /// Directories of the first container's image, such as /root or /usr/local, that live in the workspace too. They
    /// start as the image has them. The template's are kept as well. The default is those of fromSnapshot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 16), inner(length(max = 255)), extend("x-kubernetes-validations" = [keep_rule()]))]
    pub keep: Option<Vec<String>>,
    /// A VolumeSnapshot in the same namespace to start from. A template's repos and setup are then skipped.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 253), extend("x-kubernetes-validations" = [name_rule()]))]
    pub from_snapshot: Option<String>,
}

impl Default for Workspace {
    fn default() -> Self {
        Self {
            size: default_size(),
            mount_path: default_mount_path(),
            storage_class_name: None,
            keep: None,
            from_snapshot: None,
        }
    }
}

pub(super) fn default_size() -> Quantity {
    Quantity("1Gi".into())
}

pub(super) fn default_mount_path() -> String {
    "/workspace".into()
}

pub(super) fn size_rule() -> Value {
    rule(
        "type(self) == int ? self > 0 : isQuantity(self) && quantity(self).isGreaterThan(quantity('0'))",
        "must be a size such as 1Gi",
    )
}

pub(super) fn mount_path_rule() -> Value {
    rule("self.startsWith('/') && self != '/'", "must be an absolute path below /")
}

pub(super) fn keep_rule() -> Value {
    rule(
        "self.all(path, path.matches('^(/[^/[:cntrl:]]+)+/?$') && !path.matches('/[.][.]?(/|$)|^/(proc|sys|dev)(/|$)'))",
        "each must be an absolute path such as /root, with no ~, . or .., and outside /proc, /sys and /dev",
    )
}

/// Where a workspace's files came from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct WorkspaceStatus {
    /// Tells this workspace from another of the same name. A claim that is restored from a backup keeps it.
    pub id: String,
    /// The claim's storage class, which workspaces made from its snapshots have by default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub storage_class_name: Option<String>,
    /// Snapshot (its own fromSnapshot), Prebuild, Clone (the template's repos and setup) or Empty.
    pub source: WorkspaceSource,
    /// The VolumeSnapshot that it was made from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snapshot_name: Option<String>,
    /// False until cloning has finished. From then on, no pod is given the repositories' credentials.
    pub cloned: bool,
    /// False until cloning and set-up have finished, or the files of its snapshot or prebuild are its own.
    pub prepared: bool,
    /// The commits that it cloned, by the path of their repository.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub commits: BTreeMap<String, String>,
    /// The directories that it keeps, once they have been copied from the image.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<String>,
}

/// What a workspace started from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum WorkspaceSource {
    Snapshot,
    Prebuild,
    Clone,
    #[default]
    Empty,
}
