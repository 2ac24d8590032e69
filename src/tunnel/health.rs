//! The health channel: lines of JSON. The controller sends the whole list of checks whenever it changes, and the
//! agent reports on a check when it starts and whenever its outcome changes.

use porthole::resources::SourceAddress;
use serde::{Deserialize, Serialize};

/// The controller's message: every check that the agent should be running.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Checks {
    pub checks: Vec<Check>,
}

/// A health check of one port: an HTTP GET if it has a path, and otherwise a TCP connect.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Check {
    /// Differs whenever any other field does.
    pub id: String,
    pub port: u16,
    pub path: Option<String>,
    pub h2c: bool,
    /// Whether a GET is sent over TLS.
    #[serde(default)]
    pub tls: bool,
    /// Try only the pod's address, as a gateway would.
    pub direct: bool,
    /// The same as visitors', so that the check gets the answer that they would.
    #[serde(default)]
    pub source: SourceAddress,
    pub interval_millis: u64,
    pub timeout_millis: u64,
    pub failure_threshold: u16,
}

/// The agent's message: the outcome of one check, with the reason if its last probe failed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub id: String,
    pub outcome: Outcome,
    pub message: String,
}

/// Where a check stands, once its failure threshold is taken into account.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Outcome {
    Passing,
    /// It has not passed yet, and has failed fewer times than its threshold.
    Doubtful,
    Failing,
}
