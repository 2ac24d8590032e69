//! What a sandbox's pods have used.

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The totals of a sandbox's ended pods.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Usage {
    /// How long they ran, without their pauses.
    #[serde(default)]
    pub running_seconds: u64,
    /// How long they were paused.
    #[serde(default, skip_serializing_if = "is_zero")]
    #[schemars(extend("default" = 0))]
    pub paused_seconds: u64,
    /// The CPU that they requested, times how long they did, paused or not.
    #[serde(default)]
    pub cpu_millicore_seconds: u64,
    /// The memory that they requested, times how long they did, paused or not.
    #[serde(default)]
    pub memory_mebibyte_seconds: u64,
    /// What they used while the sandbox waited in a pool. The other totals leave that out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pooled: Option<Totals>,
    /// Runs that are in the totals, and have yet to be queued for the webhook.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unreported: Vec<Run>,
}

/// So that a status from the first release is written back as it was.
fn is_zero(seconds: &u64) -> bool {
    *seconds == 0
}

/// One pod's time on a node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Run {
    /// The pod's UID.
    pub pod_uid: String,
    /// When a node took the pod.
    pub started_at: DateTime<Utc>,
    /// When it was told to stop, or died.
    pub ended_at: DateTime<Utc>,
    /// What it requested while it was not paused.
    pub requests: Requests,
    /// What it used, if it was paused at any time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub totals: Option<Totals>,
    /// Whether this is the time that it waited in a pool.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pooled: bool,
}

/// What was used over some time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Totals {
    /// The time spent running.
    pub running_seconds: u64,
    /// The time spent paused.
    pub paused_seconds: u64,
    /// The CPU that was requested, times how long.
    pub cpu_millicore_seconds: u64,
    /// The memory that was requested, times how long.
    pub memory_mebibyte_seconds: u64,
}

/// The usage of a pod whose requests have changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Meter {
    /// When it was last paused, resumed or resized.
    pub since: DateTime<Utc>,
    /// Whether it has been paused since then.
    pub paused: bool,
    /// What it has reserved since then.
    pub requests: Requests,
    /// What it used before.
    pub earlier: Totals,
}

/// What a pod reserves on its node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Requests {
    /// CPU, in thousandths of a core.
    pub cpu_millicores: u64,
    /// Memory, rounded up to a whole MiB.
    pub memory_mebibytes: u64,
}
