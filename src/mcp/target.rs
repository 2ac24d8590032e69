//! The arguments that say where a host's tool acts.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::ops::Ops;

#[derive(Deserialize, JsonSchema)]
pub struct InNamespace {
    /// The Kubernetes namespace. The default is your own.
    namespace: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct OnSandbox {
    /// The sandbox's name.
    pub sandbox: String,
    /// The Kubernetes namespace. The default is your own.
    namespace: Option<String>,
}

impl InNamespace {
    /// Returns the caller's handle on that namespace.
    pub fn ops(&self, ops: Ops) -> Ops {
        Ops { namespace: self.namespace.clone().unwrap_or(ops.namespace), ..ops }
    }
}

impl OnSandbox {
    /// Returns the caller's handle on the sandbox's namespace.
    pub fn ops(&self, ops: Ops) -> Ops {
        InNamespace { namespace: self.namespace.clone() }.ops(ops)
    }
}
