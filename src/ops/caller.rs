//! Who makes a call, through which front, and how their permissions are checked.

use std::sync::Arc;

use futures::future::BoxFuture;
use kube::Client;

use super::Result;

/// The front that a call came through, which is the value of an exposure's origin label.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    Cli,
    Rest,
    Mcp,
    Guest,
    E2b,
}

impl Origin {
    /// Returns the value of the origin label.
    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Cli => "cli",
            Self::Rest => "rest",
            Self::Mcp => "mcp",
            Self::Guest => "guest",
            Self::E2b => "e2b",
        }
    }
}

/// Something that RBAC allows or not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Permission {
    pub verb: &'static str,
    pub group: String,
    pub resource: String,
    pub subresource: Option<&'static str>,
    pub namespace: String,
    pub name: Option<String>,
}

/// Checks one permission for a caller, and fails if they lack it.
pub type Authorizer = Arc<dyn Fn(Permission) -> BoxFuture<'static, Result<()>> + Send + Sync>;

/// The user or sandbox that an operation acts for.
#[derive(Clone)]
pub struct Caller {
    /// For the record of who made and revoked what.
    pub name: String,
    pub origin: Origin,
    /// Makes the changes that the caller asks for, so that admission and the audit log see who asked.
    pub client: Client,
    /// Needed wherever `Ops::cluster` may do more than the caller may.
    pub authorizer: Option<Authorizer>,
}
