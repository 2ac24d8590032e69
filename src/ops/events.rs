//! Follows the phases of a sandbox and its exposures.

use std::collections::BTreeMap;

use futures::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};
use kube::{
    ResourceExt,
    runtime::watcher::{self, Config, Event},
};
use porthole::resources::{PortExposure, Sandbox};
use serde::Serialize;

use super::{ExposureView, Ops, Result, SandboxView, handle::exposures_selector, view, wait};
use crate::rules::clock;

const DELETED: &str = "deleted";

/// The new state of a sandbox or an exposure whose status has changed.
#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Change {
    Sandbox(SandboxView),
    Exposure(ExposureView),
}

/// An event from either of the two watches.
enum Observation {
    Sandbox(Box<Option<Sandbox>>),
    Exposure(Box<Event<PortExposure>>),
}

/// Remembers what the client was last sent, so that only changes of status are sent.
struct ChangeTracker {
    uid: Option<String>,
    sandbox: SandboxView,
    exposures: BTreeMap<String, ExposureView>,
    /// During a relist, these are the known exposures that have not been listed again yet.
    unlisted: Vec<String>,
}

impl Ops {
    /// Streams the current state, then each change of status. It ends when the sandbox is deleted, or after an error.
    pub async fn events(&self, name: &str) -> Result<BoxStream<'static, Result<Change>>> {
        self.check_permission::<Sandbox>(&["list", "watch"], Some(name)).await?;
        self.check_permission::<PortExposure>(&["list", "watch"], None).await?;
        let sandbox = self.fetch_sandbox(name).await?;
        // As the caller, so that the stream ends when a watch is renewed without the right to.
        let sandboxes = watcher::watch_object(self.as_caller(), name);
        let exposures = watcher::watcher(self.as_caller(), Config::default().fields(&exposures_selector(name)));
        let watches = stream::select(
            sandboxes.map_ok(|sandbox| Observation::Sandbox(sandbox.into())),
            exposures.map_ok(|event| Observation::Exposure(event.into())),
        );
        let tracker = ChangeTracker::new(&sandbox);
        let first = stream::iter([Ok(Change::Sandbox(tracker.sandbox.clone()))]);
        let rest = stream::unfold(Some((watches.boxed(), tracker)), |state| async {
            let (mut watches, mut tracker) = state?;
            let changes = match watches.next().await? {
                Ok(observation) => Ok(tracker.apply(observation)),
                Err(error) => wait::ignore_expired_watch(error).map(|()| Vec::new()),
            };
            Some(match changes {
                Ok(changes) => {
                    let goes_on = tracker.sandbox.status != DELETED;
                    (changes.into_iter().map(Ok).collect(), goes_on.then_some((watches, tracker)))
                }
                Err(error) => (vec![Err(error)], None),
            })
        });
        Ok(first.chain(rest.flat_map(stream::iter)).boxed())
    }
}

impl ChangeTracker {
    fn new(sandbox: &Sandbox) -> Self {
        Self { uid: sandbox.uid(), sandbox: sandbox.into(), exposures: BTreeMap::new(), unlisted: Vec::new() }
    }

    /// Records an event, and returns the changes to send for it.
    fn apply(&mut self, observation: Observation) -> Vec<Change> {
        match observation {
            Observation::Sandbox(sandbox) => self.apply_sandbox(*sandbox),
            Observation::Exposure(event) => self.apply_exposure(*event),
        }
    }

    fn apply_sandbox(&mut self, sandbox: Option<Sandbox>) -> Vec<Change> {
        let new = match sandbox.filter(|sandbox| sandbox.uid() == self.uid) {
            Some(sandbox) => SandboxView::from(&sandbox),
            None => SandboxView { status: DELETED.into(), message: None, ..self.sandbox.clone() },
        };
        let old = std::mem::replace(&mut self.sandbox, new.clone());
        if (old.status, old.paused_at) == (new.status.clone(), new.paused_at) {
            Vec::new()
        } else {
            vec![Change::Sandbox(new)]
        }
    }

    fn apply_exposure(&mut self, event: Event<PortExposure>) -> Vec<Change> {
        match event {
            Event::Apply(exposure) | Event::InitApply(exposure) => self.update(&exposure).into_iter().collect(),
            Event::Delete(exposure) => self.forget(&exposure.name_any()).into_iter().collect(),
            Event::Init => {
                self.unlisted = self.exposures.keys().cloned().collect();
                Vec::new()
            }
            Event::InitDone => {
                let deleted = std::mem::take(&mut self.unlisted);
                deleted.iter().filter_map(|name| self.forget(name)).collect()
            }
        }
    }

    fn update(&mut self, exposure: &PortExposure) -> Option<Change> {
        let new = ExposureView::new(exposure, clock::now());
        self.unlisted.retain(|name| *name != new.id);
        // The moment between an edit and the controller's answer is not a phase.
        if !view::has_current_status(exposure) {
            return None;
        }
        let old = self.exposures.insert(new.id.clone(), new.clone());
        let has_changed = old.is_none_or(|old| old.status != new.status || old.url != new.url);
        has_changed.then_some(Change::Exposure(new))
    }

    fn forget(&mut self, name: &str) -> Option<Change> {
        let last = self.exposures.remove(name)?;
        Some(Change::Exposure(ExposureView { status: DELETED.into(), message: None, ..last }))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::fixtures::{exposure, sandbox, with_status};

    #[test]
    fn a_watch_that_starts_over_tells_only_what_changed() {
        let in_phase = |name, phase| with_status(exposure(name, json!({})), json!({"phase": phase}));
        let events = [
            Event::Apply(exposure("a", json!({}))),
            Event::Apply(in_phase("a", "Active")),
            Event::Apply(in_phase("b", "Active")),
            Event::Init,
            Event::InitApply(in_phase("a", "Active")),
            Event::InitDone,
            Event::Apply(in_phase("a", "Hibernated")),
        ];
        let mut tracker = ChangeTracker::new(&sandbox(json!({})));
        let changes = events.into_iter().flat_map(|event| tracker.apply(Observation::Exposure(event.into())));
        let changes: Vec<_> =
            changes.map(|change| json!(change)).map(|change| json!([change["id"], change["status"]])).collect();
        assert_eq!(json!(changes), json!([["a", "active"], ["b", "active"], ["b", "deleted"], ["a", "hibernated"]]));
    }
}
