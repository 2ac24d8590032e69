//! Takes, lists and deletes snapshots for an SDK. A snapshot's id is its VolumeSnapshot's name.

use std::time::Duration;

use kube::{
    ResourceExt,
    api::{DeleteParams, ListParams},
};
use serde::Deserialize;
use serde_json::json;

use super::{Page, SnapshotOptions, options, page::Paging};
use crate::{
    cluster::snapshot::{self, VolumeSnapshot},
    ops::{Error, Ops, Origin, Patience, Result, SnapshotRequest, input},
    rules::{
        clock,
        names::{ORIGIN_LABEL, SANDBOX_ID_ANNOTATION, WORKSPACE_VARIABLE},
        reason::Reason,
    },
};

const SYNC_WAIT: Duration = Duration::from_secs(20);

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct SnapshotQuery {
    #[serde(rename = "sandboxID")]
    sandbox_id: Option<String>,
    name: Option<String>,
    limit: Option<String>,
    next_token: Option<String>,
}

impl Ops {
    pub async fn e2b_snapshot(&self, id: &str, options: SnapshotOptions) -> Result<String> {
        options::refuse_any("", &options.others)?;
        if options.memory == Some(true) {
            return Err(options::unsupported("memory", "a snapshot holds only the files of the workspace"));
        }
        let found = self.e2b_find(id).await?;
        if !found.is_paused() {
            self.flush_workspace(&found.name()).await;
        }
        Ok(self.snapshot(&found.name(), SnapshotRequest { name: options.name }).await?.name)
    }

    /// A snapshot holds what a power cut would leave, and these callers expect all that they have written. An image
    /// with no `sync` still gets its snapshot.
    async fn flush_workspace(&self, sandbox: &str) {
        let command = json!({"command": format!(r#"sync -f "${WORKSPACE_VARIABLE}""#)});
        if let Ok(request) = serde_json::from_value(command) {
            let _ = self.exec(sandbox, request, Patience { time: SYNC_WAIT, bytes: 1024 }).await;
        }
    }

    /// Returns those that were taken through this API, newest first.
    pub async fn e2b_snapshots(&self, query: &SnapshotQuery) -> Result<Page<String>> {
        let ours = ListParams::default().labels(&format!("{ORIGIN_LABEL}={}", Origin::E2b.as_str()));
        let listed = snapshot::if_served(self.as_caller::<VolumeSnapshot>().list_metadata(&ours).await)?;
        let mut snapshots = listed.map(|list| list.items).unwrap_or_default();
        snapshots.retain(|snapshot| {
            snapshot.metadata.deletion_timestamp.is_none()
                && query.name.as_ref().is_none_or(|name| *name == snapshot.name_any())
                && (query.sandbox_id.is_none()
                    || snapshot.annotations().get(SANDBOX_ID_ANNOTATION) == query.sandbox_id.as_ref())
        });
        let paging =
            Paging { limit: query.limit.as_deref(), token: query.next_token.as_deref(), is_oldest_first: false };
        let Page { items, next_token } =
            paging.cut(snapshots, |snapshot| (clock::created(&snapshot.metadata), snapshot.name_any()))?;
        Ok(Page { items: items.iter().map(ResourceExt::name_any).collect(), next_token })
    }

    /// Deletes only one that was taken through this API, and so never a prebuild or a backup.
    pub async fn e2b_delete_snapshot(&self, id: &str) -> Result<()> {
        let missing = || Error::from(Reason::SnapshotNotFound.because(format!("snapshot {id:?} was not found")));
        input::check_name("snapshot", id).map_err(|_| missing())?;
        let api = self.as_caller::<VolumeSnapshot>();
        let found = api.get_metadata_opt(id).await?.filter(|snapshot| snapshot.metadata.deletion_timestamp.is_none());
        let origin = found.as_ref().and_then(|snapshot| snapshot.labels().get(ORIGIN_LABEL));
        if origin.is_none_or(|origin| origin != Origin::E2b.as_str()) {
            return Err(missing());
        }
        api.delete_opt(id, &DeleteParams::default()).await?.map(drop).ok_or_else(missing)
    }
}
