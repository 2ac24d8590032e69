//! Lists the sandboxes that were made through E2B's API.

use kube::api::ListParams;
use percent_encoding::percent_decode_str;
use porthole::resources::Sandbox;
use serde::Deserialize;

use super::{Found, Page, page::Paging};
use crate::{
    ops::{Error, Ops, Origin, Result},
    rules::{clock::Time, names::ORIGIN_LABEL, reason::Reason},
};

/// A filter that was ignored could have a caller kill the wrong sandboxes, so an unknown one is refused.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct ListQuery {
    /// `running`, `paused`, or both with a comma between.
    pub state: Option<String>,
    /// A query string of its own, whose keys and values are percent-encoded once more.
    metadata: Option<String>,
    template: Option<String>,
    started_after: Option<Time>,
    order: Option<Order>,
    limit: Option<String>,
    next_token: Option<String>,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Asc,
    Desc,
}

impl ListQuery {
    fn admits(&self, found: &Found) -> bool {
        let state = if found.is_paused() { "paused" } else { "running" };
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut wanted = url::form_urlencoded::parse(self.metadata.as_deref().unwrap_or_default().as_bytes());
        self.state.as_ref().is_none_or(|states| states.split(',').any(|wanted| wanted == state))
            && wanted.all(|(key, value)| found.e2b.metadata.get(&decoded(&key)) == Some(&decoded(&value)))
            && self.template.as_ref().is_none_or(|template| template == found.template_id())
            && self.started_after.is_none_or(|after| after <= found.e2b.started_at)
    }
}

impl Ops {
    /// Returns the newest first, unless the query says otherwise.
    pub async fn e2b_list(&self, query: &ListQuery) -> Result<Page<Found>> {
        let paging = Paging {
            limit: query.limit.as_deref(),
            token: query.next_token.as_deref(),
            is_oldest_first: query.order == Some(Order::Asc),
        };
        paging.cut(self.e2b_list_all(query).await?, |found| (found.e2b.started_at, found.id.clone()))
    }

    /// The same with no pages, and in no order.
    pub async fn e2b_list_all(&self, query: &ListQuery) -> Result<Vec<Found>> {
        self.check_permission::<Sandbox>(&["list"], None).await?;
        if query.state.iter().flat_map(|states| states.split(',')).any(|state| !["running", "paused"].contains(&state))
        {
            return Err(Error::in_field(Reason::InvalidRequest, "state", "must be running, paused or both"));
        }
        let ours = ListParams::default().labels(&format!("{ORIGIN_LABEL}={}", Origin::E2b.as_str()));
        let mut found = self.e2b_matching(&ours).await?;
        found.retain(|found| query.admits(found));
        Ok(found)
    }
}
