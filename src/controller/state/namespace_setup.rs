//! What a namespace has while it has sandboxes: their isolation, and a ReferenceGrant for routes to the proxy.
//!
//! Whoever is about to need one of these makes it, and the namespace's reconciler repairs and removes them.

use std::sync::Arc;

use serde_json::json;

use super::{Caches, network_policy};
use crate::{
    cluster::cache::NamespacedName,
    controller::engine::{Error, child::Children, locks::NamespaceLocks, owner},
    rules::{clock::Time, settings::Settings},
};

const POLICY_NAME: &str = "porthole-sandboxes";
const WAY_OUT_NAME: &str = "porthole-sandboxes-egress";
const GRANT_PREFIX: &str = "porthole-from-";

/// The namespace that a ReferenceGrant of ours is for.
pub fn granted_namespace(grant: &NamespacedName) -> Option<&str> {
    grant.name.strip_prefix(GRANT_PREFIX)
}

pub struct NamespaceSetup {
    settings: Arc<Settings>,
    policies: Arc<Children>,
    grants: Arc<Children>,
    /// Keep the clean-up after a namespace's last sandbox apart from the set-up for its next.
    locks: NamespaceLocks,
}

impl NamespaceSetup {
    pub fn new(settings: Arc<Settings>, caches: &Caches) -> Self {
        let locks = NamespaceLocks::default();
        Self { settings, policies: caches.policies.clone(), grants: caches.grants.clone(), locks }
    }

    /// Puts the isolation in place. No pod is made before this succeeds.
    pub async fn ensure_isolation(&self, namespace: &str) -> Result<(), Error> {
        if self.settings.network_policy.enabled {
            let _lock = self.locks.lock(namespace).await;
            // First, since an upgrade moves these rules out of the other policy.
            match network_policy::way_out(&self.settings) {
                Some(spec) => drop(self.policies.ensure(owner::managed(namespace, WAY_OUT_NAME), spec).await?),
                None => self.policies.remove(&NamespacedName::new(namespace, WAY_OUT_NAME), None).await?,
            }
            let spec = network_policy::isolation(&self.settings);
            self.policies.ensure(owner::managed(namespace, POLICY_NAME), spec).await?;
        }
        Ok(())
    }

    /// Puts the grant in place, and says when it was made.
    pub async fn ensure_grant(&self, namespace: &str) -> Result<Time, Error> {
        let _lock = self.locks.lock(namespace).await;
        let name = self.grant_name(namespace);
        let spec = json!({
            "from": [{"group": "gateway.networking.k8s.io", "kind": "HTTPRoute", "namespace": namespace}],
            "to": [{"group": "", "kind": "Service", "name": self.settings.proxy_service}],
        });
        Ok(self.grants.ensure(owner::managed(&name.namespace, &name.name), spec).await?.created)
    }

    /// Removes the isolation, if `is_unneeded` holds once nobody else is setting the namespace up.
    pub async fn remove_isolation_if(&self, namespace: &str, is_unneeded: impl FnOnce() -> bool) -> Result<(), Error> {
        let _lock = self.locks.lock(namespace).await;
        if is_unneeded() {
            for name in [POLICY_NAME, WAY_OUT_NAME] {
                self.policies.remove(&NamespacedName::new(namespace, name), None).await?;
            }
        }
        Ok(())
    }

    /// Removes the grant, if `is_unneeded` holds once nobody else is setting the namespace up.
    pub async fn remove_grant_if(&self, namespace: &str, is_unneeded: impl FnOnce() -> bool) -> Result<(), Error> {
        let _lock = self.locks.lock(namespace).await;
        if is_unneeded() {
            self.grants.remove(&self.grant_name(namespace), None).await?;
        }
        Ok(())
    }

    fn grant_name(&self, namespace: &str) -> NamespacedName {
        NamespacedName::new(&self.settings.namespace, &format!("{GRANT_PREFIX}{namespace}"))
    }
}
