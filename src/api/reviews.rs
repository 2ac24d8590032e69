//! Asks Kubernetes whose a token is, and what they may do.

use std::{sync::Arc, time::Duration};

use futures::FutureExt;
use http::{HeaderMap, HeaderValue, header::AUTHORIZATION};
use k8s_openapi::api::{
    authentication::v1::{TokenReview, TokenReviewSpec, UserInfo},
    authorization::v1::{ResourceAttributes, SubjectAccessReview, SubjectAccessReviewSpec},
};
use kube::{Api, Client, Config, api::PostParams};
use tokio::sync::Semaphore;

use super::ttl_cache::TtlCache;
use crate::{
    ops::{Caller, Error, Origin, Permission, Result},
    rules::{crypto, reason::Reason},
};

/// How long a change of RBAC, or a token's end, can go unnoticed by reads. Writes are checked afresh.
const CACHE_TTL: Duration = Duration::from_secs(10);
/// Anyone can send tokens, and must not be able to flood the API server through us.
const REVIEWS_AT_ONCE: usize = 8;

/// Identifies a TokenReview by the token's digest and the audience that it was checked for.
#[derive(PartialEq, Eq, Hash)]
struct TokenKey {
    digest: String,
    audience: Option<&'static str>,
}

/// Makes TokenReviews and SubjectAccessReviews, and caches their answers.
pub struct Reviews {
    client: Client,
    /// Has no credentials of its own, and so carries callers' tokens over shared connections.
    anonymous: Client,
    users: TtlCache<TokenKey, Option<Arc<UserInfo>>>,
    decisions: TtlCache<(String, Permission), bool>,
    in_flight: Semaphore,
}

impl Reviews {
    pub async fn new(client: Client) -> anyhow::Result<Self> {
        let mut config = Config::infer().await?;
        config.auth_info = Default::default();
        Ok(Self {
            client,
            anonymous: config.try_into()?,
            users: TtlCache::new(CACHE_TTL),
            decisions: TtlCache::new(CACHE_TTL),
            in_flight: Semaphore::new(REVIEWS_AT_ONCE),
        })
    }

    /// Finds out whose token a request bears. With no audience, it must be good for the Kubernetes API itself.
    pub async fn identify(&self, headers: &HeaderMap, audience: Option<&'static str>) -> Result<Arc<UserInfo>> {
        let token = bearer(headers)?;
        let review = async {
            let _permit = self.in_flight.acquire().await;
            let spec =
                TokenReviewSpec { token: token.into(), audiences: audience.map(|audience| vec![audience.into()]) };
            let review = TokenReview { spec, ..Default::default() };
            let reviewed = Api::all(self.client.clone()).create(&PostParams::default(), &review).await;
            let status = reviewed.map_err(cannot_review)?.status.unwrap_or_default();
            let is_for_us =
                audience.is_none_or(|ours| status.audiences.iter().flatten().any(|valid_for| valid_for == ours));
            let is_valid = status.authenticated == Some(true) && is_for_us;
            Ok::<_, Error>(if is_valid { status.user.map(Arc::new) } else { None })
        };
        let key = TokenKey { digest: crypto::sha256_hex(token.as_bytes()), audience };
        let user = self.users.get(key, review).await?;
        user.ok_or_else(|| {
            Reason::Unauthenticated.because("Kubernetes does not accept this token: get a new one").into()
        })
    }

    /// Returns the bearer of a request, who can do through Porthole only what they could do with kubectl.
    pub async fn caller(self: &Arc<Self>, headers: &HeaderMap, origin: Origin) -> Result<Caller> {
        let user = self.identify(headers, None).await?;
        let token = bearer(headers)?;
        let reviews = self.clone();
        let digest = crypto::sha256_hex(token.as_bytes());
        let name = user.username.clone().unwrap_or_default();
        let authorize = move |permission| reviews.clone().authorize(digest.clone(), user.clone(), permission).boxed();
        Ok(Caller { name, origin, client: self.client_with(token)?, authorizer: Some(Arc::new(authorize)) })
    }

    async fn authorize(self: Arc<Self>, digest: String, user: Arc<UserInfo>, wanted: Permission) -> Result<()> {
        let review = async {
            let UserInfo { username, uid, groups, extra } = (*user).clone();
            let attributes = ResourceAttributes {
                verb: Some(wanted.verb.into()),
                group: Some(wanted.group.clone()),
                resource: Some(wanted.resource.clone()),
                subresource: wanted.subresource.map(String::from),
                namespace: Some(wanted.namespace.clone()),
                name: wanted.name.clone(),
                ..Default::default()
            };
            let resource_attributes = Some(attributes);
            let spec = SubjectAccessReviewSpec {
                user: username,
                uid,
                groups,
                extra,
                resource_attributes,
                ..Default::default()
            };
            let review = SubjectAccessReview { spec, ..Default::default() };
            let reviewed = Api::all(self.client.clone()).create(&PostParams::default(), &review).await;
            reviewed.map(|review| review.status.is_some_and(|status| status.allowed)).map_err(cannot_review)
        };
        if self.decisions.get((digest, wanted.clone()), review).await? {
            return Ok(());
        }
        let Permission { verb, group, resource, subresource, namespace, .. } = wanted;
        let resource = subresource.map_or_else(|| format!("{resource}.{group}"), |part| format!("{resource}/{part}"));
        let who = user.username.as_deref().unwrap_or_default();
        let message =
            format!("{who} may not {verb} {resource} in namespace {namespace}: ask for a role that allows it");
        Err(Reason::Forbidden.because(message).into())
    }

    /// Returns a client that sends the caller's token.
    fn client_with(&self, token: &str) -> Result<Client> {
        let mut credential = HeaderValue::try_from(format!("Bearer {token}")).map_err(|_| no_token())?;
        credential.set_sensitive(true);
        let anonymous = self.anonymous.clone();
        let send = tower::service_fn(move |mut request: http::Request<kube::client::Body>| {
            request.headers_mut().insert(AUTHORIZATION, credential.clone());
            let anonymous = anonymous.clone();
            async move { anonymous.send(request).await }
        });
        Ok(Client::new(send, "default"))
    }
}

fn bearer(headers: &HeaderMap) -> Result<&str> {
    let header = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let (scheme, token) = header.and_then(|header| header.split_once(' ')).ok_or_else(no_token)?;
    let token = token.trim();
    if !scheme.eq_ignore_ascii_case("bearer") || token.is_empty() {
        return Err(no_token());
    }
    Ok(token)
}

fn no_token() -> Error {
    let message = "send a Kubernetes token as `Authorization: Bearer TOKEN`; `kubectl create token NAME` makes one";
    Reason::Unauthenticated.because(message).into()
}

/// Whatever the API server said, it was about the api and not about the caller.
fn cannot_review(error: kube::Error) -> Error {
    Reason::Unavailable.because(format!("cannot check the caller: {}", Error::from(error))).into()
}

/// Returns the namespace of a service account's user name.
pub fn namespace_of(user: &str) -> Option<&str> {
    user.strip_prefix("system:serviceaccount:")?.split_once(':').map(|(namespace, _)| namespace)
}
