//! Reads an SDK's API key, which is a service account's token. The namespace is that account's.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use http::{HeaderMap, header::AUTHORIZATION, request::Parts};

use super::replies::Refusal;
use crate::{
    api::{reviews, state::ApiState},
    ops::{Error, Ops, Origin},
    rules::reason::Reason,
};

/// Some versions of the SDKs take only a key of this prefix and hex digits.
const HEX_PREFIX: &str = "e2b_";

pub struct Caller(pub Ops);

impl FromRequestParts<Arc<ApiState>> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &Arc<ApiState>) -> Result<Self, Refusal> {
        let refused = || {
            let message = "the API key must be a service account's token: `kubectl create token NAME` makes one";
            Error::from(Reason::Unauthenticated.because(message))
        };
        let key = parts.headers.get("x-api-key").and_then(|key| key.to_str().ok());
        let bearer = key.and_then(token_in).and_then(|token| format!("Bearer {token}").try_into().ok());
        let headers = HeaderMap::from_iter([(AUTHORIZATION, bearer.ok_or_else(refused)?)]);
        let caller = state.reviews.caller(&headers, Origin::E2b).await?;
        let namespace = reviews::namespace_of(&caller.name).ok_or_else(refused)?.into();
        Ok(Self(state.ops(caller, namespace)))
    }
}

fn token_in(key: &str) -> Option<String> {
    let Some(digits) = key.strip_prefix(HEX_PREFIX) else { return Some(key.into()) };
    let (pairs, []) = digits.as_bytes().as_chunks::<2>() else { return None };
    let bytes = pairs.iter().map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok());
    String::from_utf8(bytes.collect::<Option<_>>()?).ok().map(|token| token.trim().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_a_token_as_it_is_or_in_hex_with_or_without_its_newline() {
        for key in ["a.b", "e2b_612e62", "e2b_612e620a"] {
            assert_eq!(token_in(key).as_deref(), Some("a.b"));
        }
        assert_eq!([token_in("e2b_612"), token_in("e2b_zz"), token_in("e2b_ff")], [None, None, None]);
    }
}
