//! The [`Ops`] handle, with the permission check and the reads that every operation starts from.

use std::sync::Arc;

use k8s_openapi::NamespaceResourceScope;
use kube::{Api, Client, Resource, api::ListParams};
use porthole::resources::{PortExposure, Sandbox};

use super::{Caller, Error, Permission, Result, input};
use crate::{
    auth::keys::Keys,
    rules::{clock, reason::Reason, settings::Settings},
};

/// One caller's handle on one namespace. Every operation is a method of it.
#[derive(Clone)]
pub struct Ops {
    /// Reads, watches, and rolls back what was rejected. In the CLI it is the caller's own client.
    pub cluster: Client,
    pub settings: Arc<Settings>,
    /// The api has these, and so can open a tunnel. The CLI goes through Kubernetes instead.
    pub keys: Option<Keys>,
    pub caller: Caller,
    pub namespace: String,
}

/// A namespaced kind that is known at compile time.
pub(super) trait NamespacedKind: Resource<Scope = NamespaceResourceScope, DynamicType = ()> {}
impl<K: Resource<Scope = NamespaceResourceScope, DynamicType = ()>> NamespacedKind for K {}

impl Ops {
    /// Returns an API that uses the `cluster` client, which may have more rights than the caller.
    pub(super) fn api<K: NamespacedKind>(&self) -> Api<K> {
        Api::namespaced(self.cluster.clone(), &self.namespace)
    }

    /// Returns an API that uses the caller's own credentials.
    pub(super) fn as_caller<K: NamespacedKind>(&self) -> Api<K> {
        Api::namespaced(self.caller.client.clone(), &self.namespace)
    }

    /// Validates the names, and checks that the caller may use each verb on kind `K`. Every operation begins here.
    pub(super) async fn check_permission<K: NamespacedKind>(
        &self,
        verbs: &[&'static str],
        name: Option<&str>,
    ) -> Result<()> {
        input::check_name("namespace", &self.namespace)?;
        if let Some(name) = name {
            input::check_name(&K::kind(&()), name)?;
        }
        let Some(authorize) = &self.caller.authorizer else { return Ok(()) };
        let permission = |verb| Permission {
            verb,
            group: K::group(&()).into(),
            resource: K::plural(&()).into(),
            subresource: None,
            namespace: self.namespace.clone(),
            name: name.map(Into::into),
        };
        let checks = verbs.iter().map(|verb| authorize(permission(verb)));
        futures::future::try_join_all(checks).await?;
        Ok(())
    }

    /// Gets a sandbox. One that is being deleted counts as not found.
    pub(super) async fn fetch_sandbox(&self, name: &str) -> Result<Sandbox> {
        input::check_name("Sandbox", name)?;
        let found = self.api::<Sandbox>().get_opt(name).await?;
        found
            .filter(|sandbox| sandbox.metadata.deletion_timestamp.is_none())
            .ok_or_else(|| self.sandbox_not_found(name))
    }

    /// Gets a sandbox and its exposures, oldest first. Those of an earlier sandbox of that name are left out.
    pub(super) async fn fetch_sandbox_and_exposures(&self, name: &str) -> Result<(Sandbox, Vec<PortExposure>)> {
        input::check_name("Sandbox", name)?;
        let of_sandbox = ListParams::default().fields(&exposures_selector(name));
        let mut exposures = self.api::<PortExposure>().list(&of_sandbox).await?.items;
        // The sandbox is read second, so that a revocation which moves to its status meanwhile is seen in one of them.
        let sandbox = self.fetch_sandbox(name).await?;
        let id = sandbox.status.as_ref().and_then(|status| status.id.as_ref());
        exposures.retain(|exposure| {
            let bound_to = exposure.status.as_ref().and_then(|status| status.sandbox_id.as_ref());
            bound_to.zip(id).is_none_or(|(bound_to, id)| bound_to == id)
        });
        exposures.sort_by_key(|exposure| clock::created(&exposure.metadata));
        Ok((sandbox, exposures))
    }

    /// Lists a sandbox's exposures, oldest first, and fails if there is no such sandbox.
    pub(super) async fn fetch_exposures(&self, sandbox: &str) -> Result<Vec<PortExposure>> {
        let (_, exposures) = self.fetch_sandbox_and_exposures(sandbox).await?;
        Ok(exposures)
    }

    pub(super) fn sandbox_not_found(&self, name: &str) -> Error {
        let message = format!("there is no sandbox {name} in namespace {}: check both, or create it", self.namespace);
        Reason::SandboxNotFound.because(message).into()
    }
}

/// Returns the field selector for a sandbox's exposures.
pub(super) fn exposures_selector(sandbox: &str) -> String {
    format!("spec.sandboxRef.name={sandbox}")
}
