//! The `SandboxTemplate` resource.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use k8s_openapi::{api::core::v1::ResourceRequirements, apimachinery::pkg::api::resource::Quantity};
use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{
    Condition, PodTemplate,
    schema::{field_rule, rule},
    workspace::{default_mount_path, default_size, keep_rule, mount_path_rule, size_rule},
};

/// What a sandbox made from this template starts with.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "porthole.dev",
    version = "v1alpha1",
    kind = "SandboxTemplate",
    shortname = "sbt",
    category = "porthole",
    namespaced,
    status = "SandboxTemplateStatus",
    derive = "PartialEq",
    doc = "Repositories, set-up and services for new sandboxes. Each Sandbox keeps a copy, so edits reach only later ones.",
    printcolumn = r#"{"name":"Phase","type":"string","jsonPath":".status.phase"}"#,
    printcolumn = r#"{"name":"Reason","type":"string","jsonPath":".status.conditions[?(@.status==\"False\")].reason"}"#,
    printcolumn = r#"{"name":"Snapshot","type":"string","jsonPath":".status.snapshotName"}"#,
    printcolumn = r#"{"name":"Pool","type":"integer","jsonPath":".status.pool.ready"}"#,
    printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#,
    printcolumn = r#"{"name":"Message","type":"string","jsonPath":".status.conditions[?(@.type==\"Ready\")].message","priority":1}"#
)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = [field_rule(
    ".prebuild",
    "!self.prebuild || has(self.repos) && size(self.repos) > 0 || has(self.setup) && size(self.setup) > 0",
    "needs repos or setup to build",
)]))]
#[non_exhaustive]
pub struct SandboxTemplateSpec {
    /// A whole pod template. Cloning, set-up and services use the image, environment and mounts of its first
    /// container, so that image needs `sh`, and `git` for repos.
    pub pod_template: PodTemplate,
    /// Each sandbox's volume. A template with repos, setup, services or envFiles has one even if this is left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace: Option<TemplateWorkspace>,
    /// Git repositories to clone into the workspace, on the first boot only.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 10))]
    pub repos: Vec<Repo>,
    /// Shell commands to run in the workspace after cloning, on the first boot only. All run again if one fails or
    /// is interrupted. What they write outside the workspace and the directories that it keeps is lost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 50), inner(length(min = 1, max = 16384)))]
    pub setup: Vec<String>,
    /// Commands to keep running on every boot, each in a container of its own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 10), extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["name"]))]
    pub services: Vec<Service>,
    /// Files made from Secrets on every boot. They are mounted over the workspace, so no snapshot holds them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 10), extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["path"]))]
    pub env_files: Vec<EnvFile>,
    /// Clone and set up once, and start new sandboxes from a snapshot of the result.
    #[serde(default)]
    pub prebuild: bool,
    /// Sandboxes to keep running and set up, for a create with no name to take. Editing it rebuilds no prebuild.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pool: Option<Pool>,
}

/// A template's stock of running sandboxes. Each has a runner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Pool {
    /// How many to keep.
    #[schemars(range(max = 1000))]
    pub size: u16,
}

/// How full a template's pool is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PoolStatus {
    /// How many sandboxes can be taken now.
    pub ready: u16,
    /// What keeps it from filling, if anything does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
}

/// The volume of each sandbox made from a template.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct TemplateWorkspace {
    /// The size to claim, such as 5Gi. A Sandbox may ask for more.
    #[serde(default = "default_size")]
    #[schemars(extend("maxLength" = 32, "x-kubernetes-validations" = [size_rule()]))]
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
    /// start as the image has them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 16), inner(length(max = 255)), extend("x-kubernetes-validations" = [keep_rule()]))]
    pub keep: Vec<String>,
}

impl Default for TemplateWorkspace {
    fn default() -> Self {
        Self { size: default_size(), mount_path: default_mount_path(), storage_class_name: None, keep: Vec::new() }
    }
}

/// A git repository.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Repo {
    /// An https, http, ssh or git URL, or `user@host:path`.
    #[schemars(length(max = 2048), extend("x-kubernetes-validations" = [
        rule(
            "self.matches('^((https?|ssh|git)://[^-/]|[A-Za-z0-9_][A-Za-z0-9_.-]*@[A-Za-z0-9][A-Za-z0-9.-]*:)[^[:cntrl:]]+$')",
            "must be an https, http, ssh or git URL, or user@host:path",
        ),
        rule(
            "!self.matches('^(https?://[^/]*|[a-z]+://[^/]*:[^/]*)@')",
            "must hold no credential, since git would store it: use secretRef",
        ),
    ]))]
    pub url: String,
    /// A branch, a tag, a commit or a full ref such as refs/pull/7/head. The default is the repository's own.
    #[serde(default, rename = "ref", skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 255), extend("x-kubernetes-validations" = [rule(
        "self.matches('^[^-+:[:space:][:cntrl:]][^:[:space:][:cntrl:]]*$')",
        "must be a branch, a tag or a commit",
    )]))]
    pub ref_: Option<String>,
    /// The directory to clone into, relative to the workspace. The default is the repository's name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 255), extend("x-kubernetes-validations" = [path_rule("")]))]
    pub path: Option<String>,
    /// A Secret with `password` and optionally `username`, or with `ssh-privatekey` and `known_hosts`.
    /// Only the clone sees it, and offers it only to this repository's host.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub secret_ref: Option<LocalRef>,
    /// Whether its submodules are cloned too. The default is true.
    // No default in the schema: it would change the digest of every stored template, and so rebuild their prebuilds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub submodules: Option<bool>,
}

/// A command that is kept running.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Service {
    /// The name of its container, for `kubectl logs -c`.
    #[schemars(length(max = 63), extend("x-kubernetes-validations" = [
        rule("self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?$')", "must be lower-case letters, digits and dashes"),
        rule("!self.startsWith('porthole-')", "names that begin with porthole- are reserved"),
    ]))]
    pub name: String,
    /// A shell command that stays in the foreground.
    #[schemars(length(min = 1, max = 16384))]
    pub command: String,
    /// Where it runs, relative to the workspace. The default is the workspace itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(max = 255), extend("x-kubernetes-validations" = [path_rule("self == '.' || ")]))]
    pub working_dir: Option<String>,
    /// Its container's resources. By default it has the first container's limits, and requests nothing more.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resources: Option<ResourceRequirements>,
}

/// A file made from a Secret.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct EnvFile {
    /// Where it appears, relative to the workspace.
    #[schemars(length(max = 255), extend("x-kubernetes-validations" = [path_rule("")]))]
    pub path: String,
    /// A Secret. A key with the file's name is the whole file; without one, each key becomes a line `KEY=value`.
    pub secret_ref: LocalRef,
}

/// Another object in the same namespace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LocalRef {
    /// Its name.
    #[schemars(length(max = 253), extend("x-kubernetes-validations" = [super::schema::name_rule()]))]
    pub name: String,
}

fn path_rule(or_else: &str) -> Value {
    rule(
        &format!("{or_else}!self.matches('(^|/)[.]{{0,2}}(/|$)|[[:cntrl:]]|^[.]porthole(/|$)')"),
        "must be a relative path inside the workspace, such as shop/web, with no . or .. and outside .porthole",
    )
}

/// The state of a template's prebuild and its pool.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct SandboxTemplateStatus {
    /// The generation of the spec that this status reflects.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Building, Ready or Failed. Without a prebuild, a valid template is Ready at once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<TemplatePhase>,
    /// The VolumeSnapshot that new sandboxes start from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snapshot_name: Option<String>,
    /// The commits in that snapshot, by the path of their repository.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub commits: BTreeMap<String, String>,
    /// The failures of the build that is wanted now.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failures: Option<BuildFailures>,
    /// Its pool, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pool: Option<PoolStatus>,
    /// Ready is true in the phase Ready.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

/// How often a build has failed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct BuildFailures {
    /// The build, by the name that its snapshot will have.
    pub build: String,
    /// How many attempts have failed.
    pub count: u32,
    /// When the next attempt begins. Absent while one is under way.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_at: Option<DateTime<Utc>>,
}

/// Where a template's prebuild stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum TemplatePhase {
    Building,
    Ready,
    Failed,
}
