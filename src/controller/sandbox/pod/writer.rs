//! Every request that the controller makes about a sandbox's pod.

use std::sync::Arc;

use k8s_openapi::api::core::v1::Pod;
use kube::{
    Api, Client,
    api::{Patch, PatchParams, PostParams},
};
use porthole::resources::{Sandbox, Service};
use serde_json::json;

use super::{namespace_limits::NamespaceLimits, spec};
use crate::{
    cluster::cache::{Cache, NamespacedName, ObjectVersion},
    controller::{
        engine::{
            Error, is_namespace_ending,
            owner::{self, Owner},
            write,
        },
        sandbox::recipe::Recipe,
        state::{pod::PodView, size::ContainerRequests},
    },
    rules::names,
};

pub struct PodWriter {
    pub client: Client,
    pub cache: Arc<Cache<PodView>>,
}

impl PodWriter {
    /// Returns whichever pod has the sandbox's name.
    pub async fn find(&self, sandbox: &Sandbox) -> Result<Option<Arc<PodView>>, Error> {
        let name = NamespacedName::of(&sandbox.metadata);
        let is_recorded = sandbox.status.as_ref().is_some_and(|status| status.pod.is_some());
        match self.cache.get(&name) {
            // A pod whose label was removed leaves the watch as if it had been deleted.
            None if is_recorded => {
                Ok(self.api(&name).get_opt(&name.name).await?.map(|pod| Arc::new(PodView::of(&pod))))
            }
            cached => Ok(cached),
        }
    }

    /// Creates the pod, which has a container for each of these services.
    pub async fn create(&self, mut pod: Pod, services: &[Service]) -> Result<Arc<PodView>, Error> {
        let name = NamespacedName::of(&pod.metadata);
        let api = self.api(&name);
        let mut created = api.create(&PostParams::default(), &pod).await;
        // Only after a refusal, so that a wake in a namespace with no such rules costs no more requests.
        if matches!(&created, Err(kube::Error::Api(status)) if status.is_forbidden() && !is_namespace_ending(status)) {
            let refused = pod.spec.clone();
            NamespaceLimits::read(&self.client, &name.namespace).await?.fit(pod.spec.get_or_insert_default(), services);
            if pod.spec != refused {
                created = api.create(&PostParams::default(), &pod).await;
            }
        }
        match created {
            Err(kube::Error::Api(status)) if status.is_already_exists() => {
                let live = api.get_metadata(&name.name).await?.metadata;
                if Owner::of(&live).is_some() || live.deletion_timestamp.is_some() {
                    return Err(Error::Waiting("the last pod to go"));
                }
                Err(Error::NameTaken { kind: "Pod".into(), name: name.name })
            }
            // Kubernetes makes it a moment after the namespace.
            Err(kube::Error::Api(status)) if status.message.contains("serviceaccount \"default\" not found") => {
                Err(Error::Waiting("the namespace's default service account"))
            }
            created => Ok(self.remember(&created?)),
        }
    }

    pub async fn delete(&self, name: &NamespacedName, pod: &PodView) -> Result<(), Error> {
        write::delete(&self.api(name), &name.name, &pod.uid).await
    }

    /// Removes the Pod object, with no word from its node that the containers have stopped.
    pub async fn force_delete(&self, name: &NamespacedName, pod: &PodView) -> Result<(), Error> {
        write::force_delete(&self.api(name), &name.name, &pod.uid).await
    }

    /// `kubectl delete --cascade=orphan` would leave a pod that nothing meters or suspends.
    pub async fn delete_if_orphaned(&self, name: &NamespacedName) -> Result<(), Error> {
        match self.cache.get(name) {
            Some(pod) if pod.orphaned && !pod.terminating => self.delete(name, &pod).await,
            _ => Ok(()),
        }
    }

    /// Puts back the pod's labels and its owner. With no recipe, only those that mark it as the sandbox's.
    pub async fn relabel(&self, sandbox: &Sandbox, recipe: Option<&Recipe>) -> Result<(), Error> {
        let wanted = match recipe {
            Some(recipe) => spec::metadata(sandbox, &recipe.template.pod_template.decode()?),
            None => spec::identity(sandbox),
        };
        let name = NamespacedName::of(&sandbox.metadata);
        let api = self.api(&name);
        let mut live = api.get_metadata(&name.name).await?.metadata;
        owner::restore(&mut live, &wanted);
        let patch = json!([
            {"op": "test", "path": "/metadata/resourceVersion", "value": live.resource_version},
            {"op": "add", "path": "/metadata/labels", "value": live.labels},
            {"op": "add", "path": "/metadata/ownerReferences", "value": live.owner_references},
        ]);
        let patch = Patch::Json::<()>(serde_json::from_value(patch)?);
        self.remember(&api.patch(&name.name, &PatchParams::default(), &patch).await?);
        Ok(())
    }

    /// Edits an annotation, which makes the kubelet try the pod's mounts again.
    pub async fn nudge(&self, name: &NamespacedName, pod: &PodView) -> Result<(), Error> {
        let annotations = json!({names::NUDGES_ANNOTATION: (pod.nudges + 1).to_string()});
        let patch = Patch::Merge(json!({"metadata": {"uid": pod.uid, "annotations": annotations}}));
        self.remember(&self.api(name).patch(&name.name, &PatchParams::default(), &patch).await?);
        Ok(())
    }

    /// Changes containers' requests in place.
    pub async fn resize(
        &self,
        name: &NamespacedName,
        pod: &PodView,
        requests: &ContainerRequests,
    ) -> Result<(), Error> {
        let api = self.api(name);
        let send = async |requests: &ContainerRequests| {
            let container = |(name, requests)| json!({"name": name, "resources": {"requests": requests}});
            let containers: Vec<_> = requests.iter().map(container).collect();
            let patch = Patch::Strategic(json!({"metadata": {"uid": pod.uid}, "spec": {"containers": containers}}));
            api.patch_subresource("resize", &name.name, &PatchParams::default(), &patch).await
        };
        let mut resized = send(requests).await;
        if matches!(&resized, Err(kube::Error::Api(status)) if status.is_forbidden()) {
            let limits = NamespaceLimits::read(&self.client, &name.namespace).await?;
            let fitted = limits.fit_requests(requests, &api.get(&name.name).await?.spec.unwrap_or_default());
            if fitted != *requests {
                resized = send(&fitted).await;
            }
        }
        self.remember(&resized?);
        Ok(())
    }

    fn remember(&self, written: &Pod) -> Arc<PodView> {
        let view = Arc::new(PodView::of(written));
        self.cache.record(ObjectVersion::of(&written.metadata), view.clone());
        view
    }

    fn api(&self, name: &NamespacedName) -> Api<Pod> {
        Api::namespaced(self.client.clone(), &name.namespace)
    }
}

/// Returns why the cluster will not resize a pod, if that is what the error means.
pub fn resize_refusal(error: &Error) -> Option<String> {
    match error {
        // A pod that has gone is named in the details.
        Error::Kube(kube::Error::Api(status))
            if status.is_not_found() && status.details.as_ref().is_none_or(|details| details.name.is_empty()) =>
        {
            Some("this cluster cannot resize pods, which takes Kubernetes 1.33".into())
        }
        other => other.api_refusal().map(String::from),
    }
}
