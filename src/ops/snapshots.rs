//! Takes a snapshot of a sandbox's workspace.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use chrono::{DateTime, Utc};
use kube::{
    ResourceExt,
    api::{ListParams, PostParams},
    core::ObjectMeta,
};
use porthole::resources::Sandbox;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Error, Ops, Origin, Result, input,
    wait::{self, Outcome},
    write,
};
use crate::{
    cluster::snapshot::{self, VolumeSnapshot},
    rules::{clock, hosts, names, reason::Reason},
};

/// How long the snapshot controller gets to pass a request on to the storage.
const HANDOVER_WAIT: Duration = Duration::from_secs(60);
/// How much longer it gets after an error, such as a missing class. It reports transient errors in the same way.
const FAULT_WAIT: Duration = Duration::from_secs(10);
/// A cloud's driver may take minutes.
const CUT_WAIT: Duration = Duration::from_secs(600);
/// An agent gives up on a guest's call after two minutes.
const GUEST_WAIT: Duration = Duration::from_secs(110);

/// A snapshot to take.
#[derive(Debug, Default, Deserialize, JsonSchema, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SnapshotRequest {
    /// Lower-case letters, digits and dashes. The default has the sandbox's name and the time. From inside a
    /// sandbox, this is only a part of the name that it gets.
    #[schema(example = "before-refactor")]
    pub name: Option<String>,
}

/// A workspace's files at one moment. It outlives its sandbox.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
#[schema(as = Snapshot)]
pub struct SnapshotView {
    /// The name of its VolumeSnapshot, for a new sandbox's `from_snapshot`.
    pub name: String,
    pub sandbox: String,
    /// The moment that it holds.
    pub created_at: DateTime<Utc>,
    /// False while the storage is still saving it. A sandbox made from it waits for that.
    pub ready: bool,
}

impl Ops {
    /// Takes a snapshot of a workspace. It returns once the snapshot is cut, so later writes are not in it.
    pub async fn snapshot(&self, sandbox: &str, request: SnapshotRequest) -> Result<SnapshotView> {
        tokio::try_join!(
            self.check_permission::<Sandbox>(&["get"], Some(sandbox)),
            self.check_permission::<VolumeSnapshot>(&["create"], None),
        )?;
        let sandbox = self.fetch_sandbox(sandbox).await?;
        let metadata = self.snapshot_metadata(&sandbox, request)?;
        let wanted = VolumeSnapshot::of_workspace(&sandbox.name_any(), metadata, &self.settings);
        check_workspace(&sandbox)?;
        self.check_guest_limit(&sandbox, 1).await?;
        let ops = self.clone();
        write::run_detached(async move {
            let timeout = if ops.caller.origin == Origin::Guest { GUEST_WAIT } else { CUT_WAIT };
            let deadline = Instant::now() + timeout;
            let created = ops.post_snapshot(&wanted).await?;
            match ops.wait_for_storage(&sandbox, created.clone()).await {
                Ok(begun) => {
                    ops.wait_for_cut(&sandbox, begun, deadline.saturating_duration_since(Instant::now())).await
                }
                Err(error) => {
                    ops.roll_back(&created).await;
                    Err(error)
                }
            }
        })
        .await
    }

    /// Chooses the snapshot's name, labels and annotations.
    fn snapshot_metadata(&self, sandbox: &Sandbox, request: SnapshotRequest) -> Result<ObjectMeta> {
        let sandbox_name = sandbox.name_any();
        if let Some(name) = &request.name {
            input::check_name("snapshot", name).map_err(|error| error.at("name"))?;
        }
        let name = match request.name {
            Some(name) if self.caller.origin != Origin::Guest => name,
            // A guest must not be able to take a name that a backup or a fromSnapshot counts on.
            hint => {
                input::check_length("name", hint.as_deref(), 63)?;
                let hint = hint.unwrap_or_else(|| clock::now().format("%Y%m%d-%H%M%S").to_string());
                names::suffixed(&sandbox_name, &format!("{hint}-{}", &hosts::new_id()[..6]))
            }
        };
        let workspace = sandbox.status.as_ref().and_then(|status| status.workspace.clone()).unwrap_or_default();
        let mut annotations = BTreeMap::from([(names::CREATED_BY_ANNOTATION.into(), self.caller.name.clone())]);
        if let Some(class) = workspace.storage_class_name {
            annotations.insert(names::STORAGE_CLASS_ANNOTATION.into(), class);
        }
        if !workspace.kept.is_empty() {
            annotations.insert(names::KEPT_ANNOTATION.into(), serde_json::json!(workspace.kept).to_string());
        }
        if let Some(template) = &sandbox.spec.template_ref {
            annotations.insert(names::TEMPLATE_ANNOTATION.into(), template.name.clone());
        }
        if self.caller.origin == Origin::E2b {
            let id = sandbox.status.as_ref().and_then(|status| status.id.clone());
            annotations.insert(names::SANDBOX_ID_ANNOTATION.into(), id.unwrap_or_default());
        }
        let labels = [
            (names::SANDBOX_LABEL, names::label_value(&sandbox_name)),
            (names::SANDBOX_UID_LABEL, sandbox.uid().unwrap_or_default()),
            (names::ORIGIN_LABEL, self.caller.origin.as_str().into()),
        ];
        Ok(ObjectMeta {
            name: Some(name),
            labels: Some(labels.map(|(key, value)| (key.into(), value)).into()),
            annotations: Some(annotations),
            ..ObjectMeta::default()
        })
    }

    /// Checks that a guest may have `more` snapshots. It runs again after the create, when the last of several
    /// concurrent calls sees them all.
    async fn check_guest_limit(&self, sandbox: &Sandbox, more: usize) -> Result<()> {
        if self.caller.origin != Origin::Guest {
            return Ok(());
        }
        let uid = sandbox.uid().unwrap_or_default();
        let cap = self.settings.snapshots.max_per_guest;
        let selector = format!("{}={uid},{}={}", names::SANDBOX_UID_LABEL, names::ORIGIN_LABEL, Origin::Guest.as_str());
        let listed = self.api::<VolumeSnapshot>().list_metadata(&ListParams::default().labels(&selector)).await;
        let listed = snapshot::if_served(listed)?.ok_or_else(snapshot::unavailable)?;
        let existing = listed.iter().filter(|snapshot| snapshot.metadata.deletion_timestamp.is_none()).count();
        if existing + more <= cap {
            return Ok(());
        }
        let message = format!("a sandbox may keep {cap} snapshots of itself: ask its owner to delete one");
        Err(Reason::SnapshotLimitExceeded.because(message).into())
    }

    async fn post_snapshot(&self, wanted: &VolumeSnapshot) -> Result<VolumeSnapshot> {
        match snapshot::if_served(self.as_caller().create(&PostParams::default(), wanted).await) {
            Err(kube::Error::Api(status)) if status.is_already_exists() => {
                let message = format!("snapshot {} already exists: pick another name", wanted.name_any());
                Err(Error::from(Reason::SnapshotAlreadyExists.because(message)).at("name"))
            }
            created => Ok(created?.ok_or_else(snapshot::unavailable)?),
        }
    }

    /// Waits until the storage has the request. Before that, deleting the snapshot loses nothing.
    async fn wait_for_storage(&self, sandbox: &Sandbox, created: VolumeSnapshot) -> Result<VolumeSnapshot> {
        self.check_guest_limit(sandbox, 0).await?;
        let has_progress_or_error =
            |snapshot: &VolumeSnapshot| snapshot.has_reached_storage() || snapshot.fault().is_some();
        let outcome = match wait::until(self.api(), created, HANDOVER_WAIT, has_progress_or_error).await? {
            Outcome::Reached(updated) => {
                wait::until(self.api(), updated, FAULT_WAIT, VolumeSnapshot::has_reached_storage).await?
            }
            other => other,
        };
        let silence = "the storage did not answer, so check that the snapshot controller runs";
        match outcome {
            Outcome::Reached(begun) => Ok(begun),
            Outcome::TimedOut(last) => Err(not_taken(last.fault().map_or(silence, |fault| &fault.message))),
            Outcome::Deleted => Err(not_taken("it was deleted")),
        }
    }

    /// Waits until the snapshot is cut. Whatever happens here, the snapshot is kept, since the storage may yet cut it.
    async fn wait_for_cut(&self, sandbox: &Sandbox, begun: VolumeSnapshot, timeout: Duration) -> Result<SnapshotView> {
        let last = match wait::until(self.api(), begun, timeout, |snapshot| snapshot.cut_at().is_some()).await? {
            Outcome::Reached(last) | Outcome::TimedOut(last) => last,
            Outcome::Deleted => return Err(not_taken("it was deleted")),
        };
        let name = last.name_any();
        let Some(created_at) = last.cut_at() else {
            let fault = last.fault().map(|fault| format!(" ({})", fault.message)).unwrap_or_default();
            let message = format!(
                "the storage has not cut snapshot {name} yet{fault}. It is kept, and may come to hold later writes: \
                 `kubectl get volumesnapshot {name}` shows how it goes"
            );
            return Err(Reason::SnapshotFailed.because(message).into());
        };
        Ok(SnapshotView { name, sandbox: sandbox.name_any(), created_at, ready: last.is_ready() })
    }
}

fn not_taken(why: &str) -> Error {
    Reason::SnapshotFailed.because(format!("no snapshot was taken: {why}")).into()
}

fn check_workspace(sandbox: &Sandbox) -> Result<()> {
    let problem = match sandbox.status.as_ref().and_then(|status| status.workspace.as_ref()) {
        Some(workspace) if workspace.prepared => return Ok(()),
        Some(_) => "is still cloning and setting up, or restoring: wait until it is ready",
        None if sandbox.spec.workspace.is_some() => "has no workspace yet: wait until it runs",
        None => "has no workspace to take a snapshot of: give it one",
    };
    Err(Reason::NoWorkspace.because(format!("sandbox {} {problem}", sandbox.name_any())).into())
}
