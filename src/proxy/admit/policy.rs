//! The access rules. The same rules judge a new request, a held one and an open stream.

use std::net::IpAddr;

use porthole::resources::Access;

use crate::{
    auth::session::Subject,
    proxy::{
        protocol::reply::LocalReply,
        state::view::{ExposureState, ExposureView, View},
    },
    rules::clock::Time,
};

/// Who a client is: its address, and the subject of its credential if it showed one.
#[derive(Clone, Debug)]
pub struct ClientIdentity {
    pub address: IpAddr,
    pub subject: Option<Subject>,
    /// When the credential expires, if it is a cookie.
    pub expires_at: Option<Time>,
}

impl ClientIdentity {
    /// Returns the identity of a client that showed no credential.
    pub fn anonymous(address: IpAddr) -> Self {
        Self { address, subject: None, expires_at: None }
    }
}

/// Checks that a client may use an exposure now. The order of the checks keeps what a stranger learns to a 404.
pub fn authorize(view: &View, exposure: &ExposureView, identity: &ClientIdentity, now: Time) -> Result<(), LocalReply> {
    let sandbox = view.sandbox.as_ref().ok_or(LocalReply::NotFound)?;
    let credential_expired = identity.expires_at.is_some_and(|at| at <= now);
    let subject = if credential_expired { None } else { identity.subject.as_ref() };
    let has_token = matches!(subject, Some(Subject::LinkHolder { hash }) if exposure.has_token_hash(hash));
    if exposure.state == ExposureState::Revoked
        || !exposure.allows_address(identity.address)
        || (exposure.access == Access::Token && !has_token)
    {
        return Err(LocalReply::NotFound);
    }
    if exposure.state == ExposureState::Expired || expires_at(view, exposure).is_some_and(|at| at <= now) {
        return Err(LocalReply::Expired);
    }
    if exposure.access == Access::Private {
        match subject {
            Some(Subject::Operator { .. }) => {}
            Some(Subject::Person { email }) if sandbox.is_shared_with(email) => {}
            Some(Subject::Person { .. }) => {
                return Err(LocalReply::Forbidden("You are signed in, but this preview is not shared with you."));
            }
            Some(Subject::LinkHolder { .. }) | None => return Err(LocalReply::Unauthenticated),
        }
    }
    let is_closed = sandbox.closed_from.is_some_and(|from| from <= now);
    if sandbox.stopped || is_closed { Err(LocalReply::Stopped) } else { Ok(()) }
}

/// Returns when the exposure or its sandbox expires, whichever is first.
pub fn expires_at(view: &View, exposure: &ExposureView) -> Option<Time> {
    let sandbox_expires_at = view.sandbox.as_ref().and_then(|sandbox| sandbox.expires_at);
    [exposure.expires_at, sandbox_expires_at].into_iter().flatten().min()
}
