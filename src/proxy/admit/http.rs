//! Admits or refuses an HTTP request. Its credential is a token in the path, a token in a header, or a cookie.

use http::{Uri, request::Parts};
use porthole::resources::Access;

use super::{authorizer::Authorizer, entrance, login, origin, policy::ClientIdentity};
use crate::{
    auth::e2b::Token,
    proxy::protocol::{client, cookie, headers, reply::LocalReply, urls},
};

const TOKEN_HEADER: &str = "x-porthole-token";

/// What was learned of a request that may go to the app.
pub struct Admission {
    pub identity: ClientIdentity,
    /// The request's target without its token, if it had one.
    pub target: Option<Uri>,
    /// Whether it comes from a page on another Private port of the sandbox.
    pub from_sibling: bool,
}

/// Admits a request, or returns the reply that it gets instead: a refusal, a redirect or a CORS preflight's answer.
pub fn admit(authorizer: &Authorizer, request: &Parts) -> Result<Admission, LocalReply> {
    let &Authorizer { zone, keyring, view, exposure, host, now, .. } = authorizer;
    if exposure.is_entrance {
        return Ok(Admission { identity: entrance::admit(authorizer, request)?, target: None, from_sibling: false });
    }
    if request.uri.path().starts_with(urls::RESERVED_PATH) {
        return Err(login::handle_reserved_path(authorizer, request));
    }

    let mut identity = ClientIdentity::anonymous(authorizer.client);
    let mut target = None;
    let mut by_cookie = false;
    if let Some(path_and_query) = request.uri.path_and_query()
        && let Some((token, rest)) = urls::split_token(path_and_query.as_str())
        && let Some(subject) = authorizer.verify_token(token)
    {
        if client::is_navigation(request) {
            authorizer.authorize_login(Some(&subject))?;
            return Err(login::redeem_token(authorizer, subject, rest));
        }
        identity.subject = Some(subject);
        target = Some(urls::with_leading_slash(rest).try_into().map_err(|_| LocalReply::NotFound)?);
    } else if let Some(token) = headers::text(&request.headers, TOKEN_HEADER)
        && let Some(subject) = authorizer.verify_token(token)
    {
        identity.subject = Some(subject);
    } else if let Some(subject) = entrance::token_holder(authorizer, request, Token::Traffic) {
        identity.subject = Some(subject);
    } else if exposure.access != Access::Public
        && let Some((subject, expires_at)) = cookie::read(&request.headers, host, now, keyring)
    {
        identity.subject = Some(subject);
        identity.expires_at = Some(expires_at);
        by_cookie = true;
    }

    match authorizer.authorize(&identity) {
        Ok(()) => {}
        Err(LocalReply::Unauthenticated) if client::is_navigation(request) => {
            return Err(login::redirect_to_sign_in(authorizer, request));
        }
        Err(LocalReply::Unauthenticated) => {
            return Err(origin::answer_preflight(request, host, zone).unwrap_or(LocalReply::Unauthenticated));
        }
        Err(refusal) => return Err(refusal),
    }
    if exposure.as_localhost {
        origin::refuse_loopback(request)?;
    }
    let from_sibling = by_cookie && origin::check_cookie_use(request, host, view, zone)?;
    Ok(Admission { identity, target, from_sibling })
}
