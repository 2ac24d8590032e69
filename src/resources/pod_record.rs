//! What a sandbox's status records of its pod.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use k8s_openapi::apimachinery::pkg::api::resource::Quantity;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Meter, Requests};

/// The pod that Porthole made for a sandbox.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PodRecord {
    /// The pod's UID.
    pub uid: String,
    /// Which of Porthole's keys its agent trusts.
    pub key_id: String,
    /// A digest of the parts of the spec that it was made from.
    pub spec_digest: String,
    /// A digest of its images as admitted, by which a later edit is noticed.
    pub images_digest: String,
    /// When it was created.
    pub created_at: DateTime<Utc>,
    /// When a node took it, or its sandbox was taken from a pool. It is metered from then on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub started_at: Option<DateTime<Utc>>,
    /// What it reserves on its node, unless it is paused.
    #[serde(default)]
    pub requests: Requests,
    /// The container that its runner is in, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub runner_container: Option<String>,
    /// Whether its containers share a process namespace, which a whole pause needs.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub shares_processes: bool,
    /// Whether its sandbox waits in a pool, so that its time is billed to no owner.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pooled: bool,
    /// Its address, once all its containers have started.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ip: Option<String>,
    /// When it first became ready.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ready_at: Option<DateTime<Utc>>,
    /// While it is paused, the last activity before that. Any later one resumes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub idle_since: Option<DateTime<Utc>>,
    /// When its last pause ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resumed_at: Option<DateTime<Utc>>,
    /// While it is shrunk, the requests that each container gets back.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub full_requests: BTreeMap<String, BTreeMap<String, Quantity>>,
    /// What it has used, once it has been paused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub meter: Option<Meter>,
    /// How often each of its containers has crashed or exited. An Event says how.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub exits: BTreeMap<String, u32>,
}
