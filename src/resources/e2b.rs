//! What a sandbox keeps of the calls made to it through E2B's API.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choice::choice;

/// The settings of a sandbox that was made through E2B's API.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct E2b {
    /// When it was asked for, which orders the SDKs' lists.
    pub started_at: DateTime<Utc>,
    /// When its timeout ends, whether or not it is in use.
    pub deadline: DateTime<Utc>,
    /// Kill deletes it, Pause stops its processes, and Hibernate keeps only its workspace.
    #[serde(default)]
    pub on_deadline: OnDeadline,
    /// Whether the SDK has paused it. The deadline does not apply meanwhile.
    #[serde(default)]
    pub paused: bool,
    /// Whether a request resumes it after such a pause or its deadline. Otherwise its URLs wait for the SDK's connect.
    #[serde(default)]
    pub auto_resume: bool,
    /// The caller's own notes, which lists can be filtered by.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[schemars(extend("maxProperties" = 256))]
    pub metadata: BTreeMap<String, String>,
}

choice! {
    /// What becomes of a sandbox at its deadline.
    #[non_exhaustive]
    OnDeadline { Kill = "Kill", Pause = "Pause", Hibernate = "Hibernate" }
}
