//! The sandboxes of one run of `doctor --live`: what they are made of, and their removal.

use std::time::Duration;

use k8s_openapi::api::{
    core::v1::{PersistentVolumeClaim, Pod},
    networking::v1::NetworkPolicy,
};
use kube::{Api, api::ListParams};
use parking_lot::Mutex;
use porthole::resources::{self, Access, PortExposure, SelfExpose};
use serde_json::{Map, json};
use tokio_util::task::TaskTracker;

use super::{retry, start};
use crate::{
    cli::doctor::{
        app,
        finding::{Checked, failed, ok, refused, warning},
    },
    ops::{self, Action, CreateRequest, Ops},
    rules::{hosts, limits, names, reason::Reason, settings::Settings},
};

/// After this the controller deletes what a killed CLI has left. It is longer than a run with three slow starts.
const TTL: resources::Duration = resources::Duration::from_secs(20 * 60);
/// How long a pod gets to end, and Kubernetes to collect what a deleted sandbox owned.
const REMOVAL_LIMIT: Duration = Duration::from_secs(60);
pub const WORKSPACE_SIZE: &str = "1Gi";

/// What a sandbox is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Main,
    Neighbour,
    /// Only this one has a volume, so that a cluster with no storage fails one check alone.
    Workspace,
}

/// One run, and the sandboxes that it has asked for.
pub struct Trial {
    pub ops: Ops,
    pub ttl: resources::Duration,
    /// What the name of each object starts with.
    prefix: String,
    sandboxes: Mutex<Vec<String>>,
    writes: TaskTracker,
}

impl Trial {
    pub fn new(ops: Ops) -> Self {
        Self {
            ttl: limits::longest_ttl(Access::Public, &ops.settings).map_or(TTL, |longest| longest.min(TTL)),
            prefix: format!("doctor-{}", &hosts::new_id()[..8]),
            sandboxes: Mutex::default(),
            writes: TaskTracker::new(),
            ops,
        }
    }

    /// Whether an object of this name belongs to this run.
    pub fn owns(&self, name: &str) -> bool {
        name.starts_with(&self.prefix)
    }

    /// Runs a write to its end even if the check is interrupted, so that it cannot land after the removal.
    pub async fn write<T, F>(&self, write: impl FnOnce(Ops) -> F) -> ops::Result<T>
    where
        T: Send + 'static,
        F: Future<Output = ops::Result<T>> + Send + 'static,
    {
        let written = self.writes.spawn(write(self.ops.clone())).await;
        written.unwrap_or_else(|error| Err(Reason::Unavailable.because(error.to_string()).into()))
    }

    /// Creates a sandbox, waits until it runs, and returns its name.
    pub async fn start(&self, role: Role) -> Checked<String> {
        let name = match role {
            Role::Main => self.prefix.clone(),
            Role::Neighbour => format!("{}-neighbour", self.prefix),
            Role::Workspace => format!("{}-files", self.prefix),
        };
        let request = CreateRequest {
            name: Some(name.clone()),
            workspace: (role == Role::Workspace).then(|| WORKSPACE_SIZE.into()),
            runner: self.ops.settings.runner.as_ref().map(|_| false),
            idle_timeout_seconds: Some(0),
            self_expose: Some(SelfExpose::Disabled),
            spec: Some(Map::from_iter([
                ("ttl".into(), json!(self.ttl)),
                ("onExpiry".into(), json!("Delete")),
                ("podTemplate".into(), pod_template(&self.ops.settings)),
            ])),
            ..CreateRequest::default()
        };
        self.sandboxes.lock().push(name.clone());
        if let Err(error) = self.write(|ops| async move { ops.create(request).await }).await {
            // With no answer, the sandbox may exist all the same.
            if error.reason == Reason::Unavailable {
                return Err(failed(error.message, "check the cluster's API server, and the controller's logs"));
            }
            self.sandboxes.lock().retain(|other| *other != name);
            return Err(failed(error.message, "name with -n a namespace that takes sandboxes, where you have `edit`"));
        }
        start::wait(&self.ops, &name).await?;
        Ok(name)
    }

    /// Hibernates a sandbox, and waits until its pod has gone.
    pub async fn hibernate(&self, name: &str) -> Checked<()> {
        let fix = "see why in the controller's logs";
        self.ops.act(name, Action::Hibernate, Duration::ZERO).await.map_err(|error| refused(error, fix))?;
        let pods = self.api::<Pod>();
        let pod = retry::until(REMOVAL_LIMIT, async || pods.get_metadata_opt(name).await, Option::is_none).await;
        if pod.map_err(|error| refused(error, fix))?.is_some() {
            let message = format!("the pod was still there {REMOVAL_LIMIT:?} after its sandbox hibernated");
            return Err(failed(message, "check its node, and whether something puts a finalizer on pods"));
        }
        Ok(())
    }

    /// Deletes the sandboxes, and waits until Kubernetes has collected what they owned.
    pub async fn remove(&self) -> Checked {
        self.writes.close();
        self.writes.wait().await;
        let sandboxes = self.sandboxes.lock().clone();
        if sandboxes.is_empty() {
            return Ok(ok("nothing was made"));
        }
        let namespace = &self.ops.namespace;
        let deletions = futures::future::join_all(sandboxes.iter().map(|name| self.ops.delete(name))).await;
        let mut errors = deletions.into_iter().filter_map(Result::err);
        if let Some(error) = errors.find(|error| error.reason != Reason::SandboxNotFound) {
            let names = sandboxes.join(" ");
            let fix = format!("run `kubectl -n {namespace} delete sandbox {names}`, or wait {} for the ttl", self.ttl);
            return Err(failed(error.message, fix));
        }
        let left = retry::until(REMOVAL_LIMIT, async || self.leftovers(&sandboxes).await, Vec::is_empty).await;
        match left.map_err(|error| refused(error, "check the cluster's API server"))?.as_slice() {
            [] => Ok(ok("the sandboxes are gone, with all that they owned")),
            left => Ok(warning(
                format!("the sandboxes are deleted, but these have yet to go: {}", left.join(" ")),
                format!("see what holds them with `kubectl -n {namespace} describe`"),
            )),
        }
    }

    /// Lists what is left of these sandboxes, as kubectl names it.
    async fn leftovers(&self, sandboxes: &[String]) -> kube::Result<Vec<String>> {
        let mut left = Vec::new();
        for sandbox in sandboxes {
            if self.api::<Pod>().get_metadata_opt(sandbox).await?.is_some() {
                left.push(format!("pod/{sandbox}"));
            }
            let claim = names::workspace(sandbox);
            if self.api::<PersistentVolumeClaim>().get_metadata_opt(&claim).await?.is_some() {
                left.push(format!("pvc/{claim}"));
            }
        }
        let exposures = self.api::<PortExposure>().list_metadata(&ListParams::default()).await?;
        let exposures = exposures.into_iter().filter_map(|exposure| exposure.metadata.name);
        left.extend(exposures.filter(|name| self.owns(name)).map(|name| format!("portexposure/{name}")));
        let policies = self.api::<NetworkPolicy>().list_metadata(&ListParams::default()).await?;
        let policies = policies.into_iter().filter_map(|policy| policy.metadata.name);
        left.extend(policies.filter(|name| self.owns(name)).map(|name| format!("networkpolicy/{name}")));
        Ok(left)
    }

    /// Returns the API of a kind in the run's namespace.
    pub fn api<K>(&self) -> Api<K>
    where
        K: kube::Resource<Scope = k8s_openapi::NamespaceResourceScope, DynamicType = ()>,
    {
        Api::namespaced(self.ops.cluster.clone(), &self.ops.namespace)
    }
}

/// Runs the app from the release's own image. It meets the `restricted` level, and a quota that demands limits.
fn pod_template(settings: &Settings) -> serde_json::Value {
    json!({"spec": {"containers": [{
        "name": "app",
        "image": settings.agent.image,
        "imagePullPolicy": settings.agent.image_pull_policy,
        "args": [app::COMMAND],
        "readinessProbe": {"tcpSocket": {"port": app::NEIGHBOUR_PORT}, "periodSeconds": 1},
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "resources": {"requests": {"cpu": "10m", "memory": "32Mi"}, "limits": {"cpu": "100m", "memory": "128Mi"}},
        "securityContext": {
            "runAsNonRoot": true,
            "allowPrivilegeEscalation": false,
            "readOnlyRootFilesystem": true,
            "capabilities": {"drop": ["ALL"]},
            "seccompProfile": {"type": "RuntimeDefault"},
        },
    }]}})
}
