//! A handle on one Kubernetes object, which need not exist yet, and ways to read the JSON that it gives.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::{DateTime, Utc};
use serde_json::{Value, json};

use super::{
    cluster::{self, Kind, Refusal, kind},
    site::Site,
    wait::eventually,
};

#[derive(Clone, Debug)]
pub struct Object {
    pub namespace: String,
    pub name: String,
    pub path: String,
}

impl Object {
    pub fn new(kind: Kind, namespace: &str, name: &str) -> Self {
        Self { namespace: namespace.into(), name: name.into(), path: format!("{}/{name}", kind.path(namespace)) }
    }

    /// The object, or `None` if there is none.
    pub async fn find(&self) -> Option<Value> {
        match cluster::request("GET", &self.path, &Value::Null).await {
            Ok(object) => Some(object),
            Err(Refusal { code: 404, .. }) => None,
            Err(refusal) => panic!("cannot read {}: {refusal:?}", self.path),
        }
    }

    pub async fn get(&self) -> Value {
        self.find().await.unwrap_or_else(|| panic!("{} does not exist", self.path))
    }

    /// Applies a merge patch, in which `null` removes a field.
    pub async fn try_patch(&self, patch: Value) -> Result<Value, Refusal> {
        cluster::request("PATCH", &self.path, &patch).await
    }

    pub async fn patch(&self, patch: Value) -> Value {
        self.try_patch(patch).await.unwrap_or_else(|refusal| panic!("cannot patch {}: {refusal:?}", self.path))
    }

    pub async fn patch_spec(&self, spec: Value) -> Value {
        self.patch(json!({"spec": spec})).await
    }

    pub async fn patch_status(&self, status: Value) -> Value {
        Self { path: format!("{}/status", self.path), ..self.clone() }.patch(json!({"status": status})).await
    }

    pub async fn annotate(&self, key: &str, value: &str) -> Value {
        self.patch(json!({"metadata": {"annotations": {key: value}}})).await
    }

    /// Asks for deletion; `gone` waits for it.
    pub async fn delete(&self) {
        let deleted = cluster::request("DELETE", &self.path, &Value::Null).await;
        deleted.unwrap_or_else(|refusal| panic!("cannot delete {}: {refusal:?}", self.path));
    }

    pub async fn gone(&self) {
        eventually(&format!("{} to go", self.path), async || match self.find().await {
            None => Ok(()),
            Some(object) => Err(object.summary()),
        })
        .await;
    }

    /// Waits until the object exists and passes `check`, and returns it as it was then.
    pub async fn until(&self, what: &str, check: impl Fn(&Value) -> bool) -> Value {
        self.until_dyn(what, &check).await
    }

    // Compiled once, however many closures the tests have.
    async fn until_dyn(&self, what: &str, check: &dyn Fn(&Value) -> bool) -> Value {
        eventually(&format!("{}: {what}", self.path), async || match self.find().await {
            Some(object) if check(&object) => Ok(object),
            Some(object) => Err(object.summary()),
            None => Err("no such object".into()),
        })
        .await
    }

    pub async fn exists(&self) -> Value {
        self.until("to exist", |_| true).await
    }

    /// Waits for a phase that reflects the latest spec.
    pub async fn phase(&self, phase: &str) -> Value {
        self.until(&format!("phase {phase}"), |object| object.is_current() && object.phase() == phase).await
    }

    /// Waits for a phase, with this reason on the `Ready` condition.
    pub async fn phase_because(&self, phase: &str, reason: &str) -> Value {
        self.until(&format!("phase {phase} because of {reason}"), |object| {
            object.is_current() && object.phase() == phase && object.condition("Ready")["reason"] == reason
        })
        .await
    }

    pub async fn condition(&self, name: &str, status: &str) -> Value {
        self.until(&format!("{name}={status}"), |object| {
            object.is_current() && object.condition(name)["status"] == status
        })
        .await
    }

    pub async fn ready(&self) -> Value {
        self.condition("Ready", "True").await
    }

    /// Waits for an Event with this reason about the object, and returns it.
    pub async fn event(&self, reason: &str) -> Value {
        let uid = self.get().await["metadata"]["uid"].clone();
        eventually(&format!("a {reason} Event about {}", self.path), async || {
            let mut events = cluster::list(kind::EVENT, &self.namespace, "").await;
            events.retain(|event| event["involvedObject"]["uid"] == uid);
            let found = events.iter().find(|event| event["reason"] == reason).cloned();
            found.ok_or_else(|| format!("{:?}", events.iter().map(|event| event.text("/reason")).collect::<Vec<_>>()))
        })
        .await
    }

    /// The log of one of a pod's containers.
    pub async fn log(&self, container: &str) -> String {
        match cluster::request("GET", &format!("{}/log?container={container}", self.path), &Value::Null).await {
            Ok(Value::String(text)) => text,
            Ok(line) => line.to_string(),
            Err(refusal) => panic!("cannot read the log of {}: {refusal:?}", self.path),
        }
    }

    /// Waits until a container's log has `text` at least `times` times.
    pub async fn logged(&self, container: &str, text: &str, times: usize) {
        eventually(&format!("{text:?} in the log of {}", self.path), async || {
            let log = self.log(container).await;
            if log.matches(text).count() >= times { Ok(()) } else { Err(log) }
        })
        .await;
    }

    /// An exposure's URL, as soon as it has one, ready or not.
    pub async fn site(&self) -> Site {
        Site::new(self.until("a URL", |exposure| exposure["status"]["url"].is_string()).await.text("/status/url"))
    }

    /// Hibernates a sandbox by annotation, and waits until its pod has gone.
    pub async fn hibernate(&self) {
        self.annotate("porthole.dev/hibernate", &fastrand::u64(..).to_string()).await;
        self.phase("Hibernated").await;
        Self::new(kind::POD, &self.namespace, &self.name).gone().await;
    }

    /// Asks for a pause by annotation, and returns the annotation's value.
    pub async fn ask_for_pause(&self) -> String {
        let value = fastrand::u64(..).to_string();
        self.annotate("porthole.dev/pause", &value).await;
        value
    }

    /// Pauses a sandbox by annotation, and waits for its agent's word.
    pub async fn pause(&self) -> Value {
        let asked = self.ask_for_pause().await;
        let is_paused =
            |it: &Value| it["status"]["handled"]["pause"] == asked && it.condition("Paused")["status"] == "True";
        self.until("a pause", is_paused).await
    }

    /// Waits until a sandbox's status shows no pause, and its pod has its requests back.
    pub async fn resumed(&self) -> Value {
        let is_back = |status: &Value| status["pausedAt"].is_null() && status["pod"]["fullRequests"].is_null();
        self.until("a resume", |sandbox| is_back(&sandbox["status"])).await
    }

    /// Waits until the node has given a pod's first container this much CPU, and returns all that it has given.
    pub async fn allocated(&self, cpu: &str) -> Value {
        let allocated = |pod: &Value| pod["status"]["containerStatuses"][0]["allocatedResources"].clone();
        allocated(&self.until(&format!("{cpu} of CPU"), |pod| allocated(pod)["cpu"] == cpu).await)
    }

    /// Asserts that a hibernated sandbox does not wake in this period, however briefly.
    pub async fn stays_asleep(&self, period: Duration) {
        let before = self.get().await;
        assert_eq!(before.phase(), "Hibernated", "{}", before.summary());
        tokio::time::sleep(period).await;
        assert_eq!(self.get().await["status"], before["status"], "{} stirred", self.name);
    }

    /// Lets the pod of a `gated` sandbox start.
    pub async fn open_gate(&self) {
        self.exists().await;
        self.patch_spec(json!({"schedulingGates": null})).await;
    }
}

/// Short ways to read an object's JSON.
pub trait Fields {
    /// The string at a JSON pointer, which must be there.
    fn text(&self, pointer: &str) -> &str;
    /// The timestamp at a JSON pointer, which must be there.
    fn time(&self, pointer: &str) -> DateTime<Utc>;
    /// One decoded entry of a Secret.
    fn secret(&self, key: &str) -> String;
    fn name(&self) -> &str;
    fn uid(&self) -> &str;
    /// The phase, or `""`.
    fn phase(&self) -> &str;
    /// The condition of this type, or null.
    fn condition(&self, name: &str) -> &Value;
    /// Whether the status, if it says so at all, was written for the latest spec.
    fn is_current(&self) -> bool;
    /// What a failure message should show.
    fn summary(&self) -> String;
}

impl Fields for Value {
    #[track_caller]
    fn text(&self, pointer: &str) -> &str {
        let Some(text) = self.pointer(pointer).and_then(Value::as_str) else {
            panic!("no string at {pointer} in {self}");
        };
        text
    }

    #[track_caller]
    fn time(&self, pointer: &str) -> DateTime<Utc> {
        self.text(pointer).parse().unwrap()
    }

    #[track_caller]
    fn secret(&self, key: &str) -> String {
        String::from_utf8(STANDARD.decode(self.text(&format!("/data/{key}"))).unwrap()).unwrap()
    }

    fn name(&self) -> &str {
        self.text("/metadata/name")
    }

    fn uid(&self) -> &str {
        self.text("/metadata/uid")
    }

    fn phase(&self) -> &str {
        self["status"]["phase"].as_str().unwrap_or_default()
    }

    fn condition(&self, name: &str) -> &Value {
        let mut conditions = self["status"]["conditions"].as_array().into_iter().flatten();
        conditions.find(|condition| condition["type"] == name).unwrap_or(&Value::Null)
    }

    fn is_current(&self) -> bool {
        let observed = &self["status"]["observedGeneration"];
        observed.is_null() || *observed == self["metadata"]["generation"]
    }

    fn summary(&self) -> String {
        let shown = if self["status"].is_null() { &self["spec"] } else { &self["status"] };
        format!("{} (generation {}) {shown}", self["metadata"]["name"], self["metadata"]["generation"])
    }
}
