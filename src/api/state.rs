//! The state that the REST and guest routes share.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::reviews::Reviews;
use crate::{
    auth::keys::Keys,
    ops::{Caller, Ops},
    rules::settings::Settings,
};

/// What every handler of the REST and guest ports can use.
pub struct ApiState {
    pub client: kube::Client,
    pub settings: Arc<Settings>,
    pub keys: Keys,
    pub reviews: Arc<Reviews>,
    /// Cancelled when the process begins to drain, which event streams would never let it do.
    pub draining: CancellationToken,
}

impl ApiState {
    /// Returns a caller's handle on a namespace.
    pub fn ops(&self, caller: Caller, namespace: String) -> Ops {
        Ops {
            cluster: self.client.clone(),
            settings: self.settings.clone(),
            keys: Some(self.keys.clone()),
            caller,
            namespace,
        }
    }
}
