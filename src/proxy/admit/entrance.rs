//! Admits or refuses a call from an E2B SDK to its sandbox's runner. Its credential is a token, or a signed file URL.

use std::collections::HashMap;

use http::{HeaderMap, HeaderValue, Method, header, request::Parts};

use super::{authorizer::Authorizer, policy::ClientIdentity};
use crate::{
    auth::{
        e2b::{FileGrant, Token},
        session::Subject,
    },
    proxy::protocol::{headers, reply::LocalReply},
    tunnel::runner::messages::FILES,
};

pub const ACCESS_TOKEN_HEADER: &str = "x-access-token";
/// Opens the sandbox's Private ports.
pub const TRAFFIC_TOKEN_HEADER: &str = "e2b-traffic-access-token";
/// It needs no credential, and the proxy answers it.
pub const HEALTH_PATH: &str = "/health";

pub fn admit(authorizer: &Authorizer, request: &Parts) -> Result<ClientIdentity, LocalReply> {
    if request.method == Method::OPTIONS {
        return Err(preflight(request));
    }
    let subject = token_holder(authorizer, request, Token::Access);
    if subject.is_none() && request.uri.path() != HEALTH_PATH && !is_signed(authorizer, request) {
        return Err(LocalReply::Unauthenticated);
    }
    let identity = ClientIdentity { subject, ..ClientIdentity::anonymous(authorizer.client) };
    // As a miss, it is given time for the watch to bring a connect that has just been answered.
    authorizer.authorize(&identity).map_err(|_| LocalReply::NotFound)?;
    Ok(identity)
}

/// Whoever was given either token may run commands in the sandbox, and so could reach any of its ports.
pub(super) fn token_holder(authorizer: &Authorizer, request: &Parts, token: Token) -> Option<Subject> {
    authorizer.view.entrance()?;
    let name = match token {
        Token::Access => ACCESS_TOKEN_HEADER,
        Token::Traffic => TRAFFIC_TOKEN_HEADER,
    };
    let given = headers::text(&request.headers, name)?;
    token.matches(given, authorizer.keyring, authorizer.host.id()).then(|| Subject::Operator { user: name.into() })
}

/// The runner refuses a query that repeats a field, so it cannot read another path than the one checked here.
fn is_signed(authorizer: &Authorizer, request: &Parts) -> bool {
    let query: HashMap<_, _> =
        url::form_urlencoded::parse(request.uri.query().unwrap_or_default().as_bytes()).collect();
    let field = |name| query.get(name).map_or("", |value| value);
    let Ok(expires) = query.get("signature_expiration").map(|seconds| seconds.parse()).transpose() else {
        return false;
    };
    let is_write = request.method == Method::POST;
    let grant = FileGrant { path: field("path"), is_write, user: field("username"), expires };
    // An SDK may leave a `+` of the signature unescaped.
    let signature = field("signature").replace(' ', "+");
    request.uri.path() == FILES
        && grant.is_signed_by(&signature, authorizer.keyring, authorizer.host.id(), authorizer.now)
}

fn preflight(request: &Parts) -> LocalReply {
    let mut headers = HeaderMap::new();
    headers.insert(header::ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static("GET, POST"));
    if let Some(names) = request.headers.get(header::ACCESS_CONTROL_REQUEST_HEADERS) {
        headers.insert(header::ACCESS_CONTROL_ALLOW_HEADERS, names.clone());
    }
    LocalReply::Preflight(headers.into())
}
