//! One run that the usage webhook is owed, as it is stored in a ConfigMap in the release's namespace.

use k8s_openapi::api::core::v1::ConfigMap;
use kube::ResourceExt;
use porthole::resources::{PodRecord, Run, Sandbox};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::{cluster::cache::NamespacedName, controller::engine::owner, rules::usage};

pub const LABEL: &str = "porthole.dev/usage";
const KEY: &str = "entry.json";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    /// `namespace/name`, by which entries are grouped.
    pub sandbox: String,
    pub sandbox_uid: String,
    pub owner: Option<String>,
    pub template: Option<String>,
    pub state: State,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum State {
    Open(Box<PodRecord>),
    Closed(Run),
}

impl State {
    pub fn run_id(&self) -> String {
        let uid = match self {
            Self::Open(record) => &record.uid,
            Self::Closed(run) => &run.pod_uid,
        };
        usage::run_id(uid, self.is_pooled())
    }

    fn is_pooled(&self) -> bool {
        match self {
            Self::Open(record) => record.pooled,
            Self::Closed(run) => run.pooled,
        }
    }
}

impl Entry {
    pub fn new(sandbox: &Sandbox, state: State) -> Self {
        Self {
            sandbox: NamespacedName::of(&sandbox.metadata).to_string(),
            sandbox_uid: sandbox.uid().unwrap_or_default(),
            owner: sandbox.spec.owner.clone().filter(|_| !state.is_pooled()),
            template: sandbox.spec.template_ref.as_ref().map(|template| template.name.clone()),
            state,
        }
    }

    pub fn read(map: ConfigMap) -> Option<Self> {
        let entry = serde_json::from_str(map.data.as_ref()?.get(KEY)?);
        entry.inspect_err(|error| tracing::warn!(%error, "cannot read the ConfigMap {}", map.name_any())).ok()
    }

    pub fn to_config_map(&self, release_namespace: &str) -> ConfigMap {
        let mut metadata = owner::managed(release_namespace, &self.config_map_name());
        let state = if self.closed().is_some() { "closed" } else { "open" };
        metadata.labels.get_or_insert_default().insert(LABEL.into(), state.into());
        ConfigMap { metadata, data: Some([(KEY.into(), json!(self).to_string())].into()), ..ConfigMap::default() }
    }

    pub fn config_map_name(&self) -> String {
        format!("porthole-usage-{}", self.state.run_id())
    }

    pub fn sandbox(&self) -> NamespacedName {
        let (namespace, name) = self.sandbox.split_once('/').unwrap_or_default();
        NamespacedName::new(namespace, name)
    }

    /// Whether this should take the place of the stored entry for its run. A closed one never changes, so that an
    /// event reads the same however often it is sent.
    pub fn supersedes(&self, stored: &Self) -> bool {
        match (&stored.state, &self.state) {
            (State::Closed(_), _) => false,
            (State::Open(old), State::Open(new)) => old.meter != new.meter || stored.owner != self.owner,
            (State::Open(_), State::Closed(_)) => true,
        }
    }

    /// The run, once it has ended.
    pub fn closed(&self) -> Option<&Run> {
        if let State::Closed(run) = &self.state { Some(run) } else { None }
    }
}
