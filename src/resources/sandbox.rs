//! The `Sandbox` resource.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Condition, Duration, E2b, LocalRef, PodRecord, PodTemplate, Usage, Workspace, WorkspaceStatus,
    choice::choice,
    schema::{field_rule, rule},
};

/// What the sandbox runs, and for how long.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(
    group = "porthole.dev",
    version = "v1alpha1",
    kind = "Sandbox",
    plural = "sandboxes",
    shortname = "sbx",
    category = "porthole",
    namespaced,
    status = "SandboxStatus",
    derive = "PartialEq",
    validation = Rule::new("size(self.metadata.name) <= 150")
        .message("metadata.name must have at most 150 characters, since the kubelet names a directory after the pod"),
    selectable = ".status.id",
    doc = "A pod that hibernates when idle and wakes on the next request. A PortExposure gives one of its ports a URL.",
    printcolumn = r#"{"name":"Phase","type":"string","jsonPath":".status.phase"}"#,
    printcolumn = r#"{"name":"Reason","type":"string","jsonPath":".status.conditions[?(@.status==\"False\")].reason"}"#,
    printcolumn = r#"{"name":"Paused","type":"date","jsonPath":".status.pausedAt"}"#,
    printcolumn = r#"{"name":"Last activity","type":"date","jsonPath":".status.lastActivityAt"}"#,
    printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#,
    printcolumn = r#"{"name":"Id","type":"string","jsonPath":".status.id","priority":1}"#,
    printcolumn = r#"{"name":"Expires","type":"string","jsonPath":".status.expiresAt","priority":1}"#,
    printcolumn = r#"{"name":"Message","type":"string","jsonPath":".status.conditions[?(@.type==\"Ready\")].message","priority":1}"#
)]
#[serde(rename_all = "camelCase")]
#[schemars(extend("x-kubernetes-validations" = [
    field_rule(".podTemplate", "has(self.podTemplate) || has(self.templateRef)", "is required, unless there is a templateRef"),
    field_rule(".templateRef", "!has(self.podTemplate) || !has(self.templateRef)", "cannot be given with a podTemplate"),
    field_rule(
        ".templateRef",
        "has(self.templateRef) ? has(oldSelf.templateRef) && self.templateRef == oldSelf.templateRef \
         : !has(oldSelf.templateRef)",
        "cannot be changed",
    ),
    field_rule(
        ".workspace.mountPath",
        "!has(self.templateRef) || !has(self.workspace) || self.workspace.mountPath == '/workspace'",
        "is the template's to set",
    ),
    field_rule(
        ".workspace.fromSnapshot",
        "!has(self.workspace) || !has(self.workspace.fromSnapshot) || has(oldSelf.workspace) \
         && has(oldSelf.workspace.fromSnapshot) && self.workspace.fromSnapshot == oldSelf.workspace.fromSnapshot",
        "can be set only when the Sandbox is created",
    ),
]))]
#[non_exhaustive]
pub struct SandboxSpec {
    /// A whole pod template, to which Porthole adds its agent. Editing it replaces the pod.
    /// `kubectl explain pod.spec` describes its fields.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod_template: Option<PodTemplate>,
    /// A SandboxTemplate, in place of podTemplate. It is copied once, so later edits to it change nothing here.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub template_ref: Option<LocalRef>,
    /// A volume that lasts as long as the Sandbox. Memory and all other files are lost whenever the pod ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace: Option<Workspace>,
    /// Hibernate after this long without activity. 0 means never. The default is the chart's `defaults.idleTimeout`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub idle_timeout: Option<Duration>,
    /// Pause after this long without activity: its processes stop and keep their memory, and its next use resumes them
    /// in milliseconds. It must be less than idleTimeout, and implies a runner. The default is never.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pause_after: Option<Duration>,
    /// Whether the first container gets a runner, by which the CLI, REST and MCP run commands and move files, and work
    /// counts as activity. Editing it replaces the pod.
    #[serde(default)]
    pub runner: bool,
    /// With a runner, CPU use over this, such as 200m, is activity. 0 means that none is. The default is the chart's
    /// `defaults.busyAbove`. An edit applies from the next pod on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(extend("maxLength" = 32, "x-kubernetes-validations" = [rule(
        "type(self) == int ? self >= 0 : isQuantity(self) && !quantity(self).isLessThan(quantity('0'))",
        "must be an amount of CPU such as 200m, or 0",
    )]))]
    pub busy_above: Option<Quantity>,
    /// Environment variables for the commands that its runner starts, on top of the container's own. An edit applies
    /// from the next command on.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 1000))]
    pub command_env: BTreeMap<String, String>,
    /// Requests that neither keep it awake nor wake it, beside those that the chart lists.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ignore: Option<Ignore>,
    /// Immediately starts a pod at creation. With OnFirstRequest the sandbox is born hibernated.
    #[serde(default)]
    pub start: Start,
    /// While true there is no pod and nothing wakes one. Exposures and the workspace are kept.
    #[serde(default)]
    pub stopped: bool,
    /// Expire this long after it was created, or taken from a pool; raise it to extend. The default is never.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ttl: Option<Duration>,
    /// At expiry, Retain keeps the Sandbox and its workspace without a pod, and Delete deletes both.
    #[serde(default)]
    pub on_expiry: OnExpiry,
    /// At this age an idle sandbox hibernates, and a busy one gets a new pod at its next quiet moment,
    /// five minutes later at most. The default is never.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_pod_age: Option<Duration>,
    /// How many live exposures it may have. The default and the ceiling are the chart's `limits.maxExposures`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = 1000))]
    pub max_exposures: Option<u16>,
    /// The most open access that code in the sandbox may grant to its own ports: Public, Token, Private or Disabled.
    #[serde(default)]
    pub self_expose: SelfExpose,
    /// With Public, Token or Private, each port that starts listening gets an exposure with that access, within
    /// maxExposures. Revoke one to keep its port closed.
    #[serde(default)]
    pub auto_expose: AutoExpose,
    /// With false, it can reach nothing but DNS and Porthole's api. The default is what the chart's `networkPolicy`
    /// allows. Changing it replaces the pod.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub internet: Option<bool>,
    /// Set by E2B's API on the sandboxes that it makes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub e2b: Option<E2b>,
    /// The email address of the person who may open its Private exposures.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(length(min = 1, max = 254))]
    pub owner: Option<String>,
    /// The email addresses of others who may open its Private exposures.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 100), inner(length(min = 1, max = 254)))]
    pub collaborators: Vec<String>,
}

/// Requests that are not activity. They are served while the sandbox is awake, and get 503 while it sleeps.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Ignore {
    /// Reads (GET, HEAD and OPTIONS) at or below these paths. Any other method still counts, so that no save is lost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64), inner(length(max = 1024)), extend("x-kubernetes-validations" = [rule(
        "self.all(path, path.startsWith('/') && !path.contains('?'))",
        "each path must start with /, and have no query",
    )]))]
    pub paths: Vec<String>,
    /// Requests whose User-Agent contains one of these, in any case.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 64), inner(length(min = 1, max = 256)))]
    pub user_agents: Vec<String>,
}

choice! {
    /// When a sandbox gets its first pod.
    Start { Immediately = "Immediately", OnFirstRequest = "OnFirstRequest" }
}

choice! {
    /// What becomes of an expired sandbox.
    OnExpiry { Retain = "Retain", Delete = "Delete" }
}

choice! {
    /// The most open access that a guest may grant.
    SelfExpose { Public = "Public", Token = "Token", Private = "Private", Disabled = "Disabled" }
}

choice! {
    /// The access that a port gets by listening.
    #[non_exhaustive]
    AutoExpose { Disabled = "Disabled", Public = "Public", Token = "Token", Private = "Private" }
}

/// What Porthole has observed and decided.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct SandboxStatus {
    /// The generation of the spec that this status reflects.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// The random part of its host names. It never changes and is never reused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// Starting, Running, Hibernated, Waking, Stopped, Expired, Failed or Rejected.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase: Option<SandboxPhase>,
    /// How many pods it should have now: 1, or 0 while hibernated, stopped or expired.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replicas: Option<i32>,
    /// The last recorded activity. Under steady traffic it is written about twice per idle timeout.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_activity_at: Option<DateTime<Utc>>,
    /// When it fell asleep. Any later activity wakes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hibernated_at: Option<DateTime<Utc>>,
    /// When it was told to pause. The condition Paused says whether it has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paused_at: Option<DateTime<Utc>>,
    /// Whether it waits in its template's pool.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pooled: bool,
    /// When it was taken from that pool.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub taken_at: Option<DateTime<Utc>>,
    /// When the wake now in progress began.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub woken_at: Option<DateTime<Utc>>,
    /// When its ttl ends, or an E2B timeout that kills it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<DateTime<Utc>>,
    /// Whether the warning that comes five minutes before expiry has been given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expiry_announced: Option<bool>,
    /// The pod that Porthole made for it. No other pod gets its traffic, whatever its name and labels.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod: Option<PodRecord>,
    /// The copy that it keeps of its template.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub template: Option<TemplateCopy>,
    /// Where the files of its workspace came from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace: Option<WorkspaceStatus>,
    /// What its ended pods have used. `porthole usage` adds the one that is running.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub usage: Option<Usage>,
    /// The values of the hibernate, pause and wake annotations that have been acted on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub handled: Option<HandledRequests>,
    /// Ports whose revoked exposures have passed their retention. Code in the sandbox still cannot expose them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub revoked_ports: Vec<u16>,
    /// Ready is true while it is Running or Hibernated. Paused is true while it is paused, and false where something
    /// stands in the way of a pause.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-kubernetes-list-type" = "map", "x-kubernetes-list-map-keys" = ["type"]))]
    pub conditions: Vec<Condition>,
}

/// A sandbox's copy of its template.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct TemplateCopy {
    /// The ControllerRevision that holds it.
    pub revision_name: String,
    /// The template's generation when it was copied.
    pub generation: i64,
    /// A digest of the copied spec.
    pub digest: String,
}

/// Annotation values that have been acted on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct HandledRequests {
    /// The last value of `porthole.dev/hibernate`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hibernate: Option<String>,
    /// The last value of `porthole.dev/pause`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pause: Option<String>,
    /// The last value of `porthole.dev/wake`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wake: Option<String>,
}

/// Where a sandbox is in its life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum SandboxPhase {
    Starting,
    Running,
    Hibernated,
    Waking,
    Stopped,
    Expired,
    Failed,
    Rejected,
}
