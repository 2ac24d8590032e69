//! Sign-in for Private exposures, by OpenID Connect, on one host for all previews.
//!
//! The proxy sends a browser to `/signin`, that sends it to the provider, and the provider sends it to `/callback`.
//! A person whom the sandbox lists leaves with a [`Grant`], which the preview's host trades for a cookie. Between
//! the steps the browser holds all the state, so any replica can serve any of them.
//!
//! Most providers refuse to be framed. So a frame signs in through a window of its own, which hands it the grant.
//!
//! This file has the routes. `attempt` and `cookies` are the state in the browser, `provider`, `transport` and `email`
//! get a verified address from the provider, and `pages` and `failure` are what the browser is shown.

mod attempt;
mod cookies;
mod email;
mod failure;
mod pages;
mod provider;
mod transport;

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use axum::{
    Router,
    extract::{Query, State, rejection::QueryRejection},
    middleware::map_response,
    response::{AppendHeaders, IntoResponse, Redirect, Response},
    routing::get,
};
use http::{HeaderMap, header::SET_COOKIE};
use kube::{Api, Client, api::ListParams};
use porthole::resources::Sandbox;
use serde::Deserialize;

use self::{
    attempt::{Attempt, Link, START_PATH},
    failure::Failure,
    provider::ProviderSource,
};
use crate::{
    auth::{
        keys::{self, Keys},
        session::{self, AllowedEmails, Grant, Subject},
    },
    rules::{clock, hosts::Zone, settings::Settings},
};

pub const PORT: u16 = 8082;
const CALLBACK_PATH: &str = "/callback";
const LOOKUP_TIMEOUT: Duration = Duration::from_secs(10);

struct SignIn {
    zone: Zone,
    keys: Keys,
    provider: ProviderSource,
    sandboxes: Api<Sandbox>,
}

/// Returns the sign-in host's routes, if a provider is set. Waits for the keys, but not for the provider.
pub async fn router(settings: &Settings, client: Client, keys: Keys) -> Option<Router> {
    if settings.auth.oidc.issuer.is_empty() {
        return None;
    }
    let zone = Zone::new(settings);
    let state = SignIn {
        keys,
        provider: ProviderSource::watch(client.clone(), settings, zone.sign_in_origin() + CALLBACK_PATH),
        sandboxes: Api::all(client),
        zone,
    };
    tokio::join!(keys::ready(&state.keys), state.provider.wait_until_loaded());
    let routes = Router::new()
        .route("/signin", get(arrive))
        .route(START_PATH, get(start))
        .route(CALLBACK_PATH, get(finish))
        .fallback(async || Failure::NoSuchPage);
    let keep_private = map_response(async |response| pages::keep_private(response));
    Some(routes.layer(keep_private).with_state(Arc::new(state)))
}

type Params<T> = Result<Query<T>, QueryRejection>;

/// Handles `/signin`: a frame gets a page with a button, and anything else starts at once.
async fn arrive(state: State<Arc<SignIn>>, headers: HeaderMap, link: Params<Link>) -> Result<Response, Failure> {
    let framed = headers.get("sec-fetch-dest").is_some_and(|dest| dest == "iframe" || dest == "frame");
    if !framed {
        return start(state, headers, link).await;
    }
    let link = link.map_err(|_| Failure::BadLink)?;
    Ok(pages::in_frame(&link.target(&state.zone)?))
}

/// Sends the browser to the provider, unless a frame's window already has a grant.
async fn start(state: State<Arc<SignIn>>, headers: HeaderMap, link: Params<Link>) -> Result<Response, Failure> {
    let link = link.map_err(|_| Failure::BadLink)?;
    let target = link.target(&state.zone)?;
    let keyring = state.keys.borrow().clone();
    let now = clock::now();

    let earned = cookies::get(&headers, cookies::GRANT).filter(|signed| {
        session::verify::<Grant>(signed, now, &keyring).is_some_and(|(grant, _)| grant.id == target.id)
    });
    if let Some(grant) = earned
        && target.window
        && !link.again
    {
        return Ok(pages::hand_over(&target.landing_url(&state.zone, &grant)?));
    }

    let attempt = Attempt::new(target);
    let url = state.provider.current()?.authorization_url(&attempt, link.again).await?;
    let signed = session::sign(&attempt, now + Attempt::LIFETIME, &keyring).context("there is no signing key yet")?;
    let mut changes = cookies::clear_abandoned(&headers);
    changes.push(cookies::set(&cookies::attempt(&attempt.state), &signed, Attempt::LIFETIME));
    let set_cookies = AppendHeaders(changes.into_iter().map(|change| (SET_COOKIE, change)));
    Ok((set_cookies, Redirect::to(&url)).into_response())
}

#[derive(Deserialize)]
struct Callback {
    state: String,
    code: Option<String>,
    error: Option<String>,
}

/// Handles `/callback`, which must belong to an attempt that this browser began.
async fn finish(
    state: State<Arc<SignIn>>,
    headers: HeaderMap,
    callback: Params<Callback>,
) -> Result<Response, Failure> {
    let Query(callback) = callback.map_err(|_| Failure::BadLink)?;
    let keyring = state.keys.borrow().clone();
    let signed = cookies::get(&headers, &cookies::attempt(&callback.state)).ok_or(Failure::NotStartedHere)?;
    let (attempt, _) = session::verify::<Attempt>(&signed, clock::now(), &keyring)
        .filter(|(attempt, _)| attempt.state == callback.state)
        .ok_or(Failure::NotStartedHere)?;

    let outcome = issue_grant(&state, &attempt, callback).await;
    let response = outcome.unwrap_or_else(|failure| failure.page(Some(&attempt.target)));
    let cleared = cookies::clear(&cookies::attempt(&attempt.state));
    Ok((AppendHeaders([(SET_COOKIE, cleared)]), response).into_response())
}

/// Redeems the code, and sends the browser back with a grant if the sandbox lists the person.
async fn issue_grant(state: &SignIn, attempt: &Attempt, callback: Callback) -> Result<Response, Failure> {
    let code = callback.code.ok_or_else(|| Failure::Refused(callback.error.unwrap_or_else(|| "no code".into())))?;
    let email = state.provider.current()?.verified_email(attempt, code).await?;
    let target = &attempt.target;
    // The sandbox's own code can read a grant, and with it the address: a stranger's must not get that far.
    if !is_listed(&state.sandboxes, &target.id, &email).await? {
        tracing::info!(?email, sandbox_id = target.id, "signed in, but not listed");
        return Err(Failure::NotListed(email));
    }
    tracing::info!(?email, sandbox_id = target.id, "signed in");

    let grant = Grant { id: target.id.clone(), subject: Subject::Person { email } };
    let keyring = state.keys.borrow().clone();
    let grant =
        session::sign(&grant, clock::now() + Grant::LIFETIME, &keyring).context("there is no signing key yet")?;
    let landing = target.landing_url(&state.zone, &grant)?;
    if !target.window {
        return Ok(Redirect::to(&landing).into_response());
    }
    // A provider's Cross-Origin-Opener-Policy cuts this window off from its frame. With the cookie, a second
    // window need not visit the provider, and so stays in touch.
    let kept = cookies::set(cookies::GRANT, &grant, Grant::LIFETIME);
    Ok((AppendHeaders([(SET_COOKIE, kept)]), pages::hand_over(&landing)).into_response())
}

/// Whether the sandbox lists the address. An unknown id lists nobody, so the answer does not tell which sandboxes
/// exist.
async fn is_listed(sandboxes: &Api<Sandbox>, id: &str, email: &str) -> anyhow::Result<bool> {
    let with_id = ListParams::default().fields(&format!("status.id={id}"));
    let found = tokio::time::timeout(LOOKUP_TIMEOUT, sandboxes.list(&with_id)).await;
    let found = found.context("the Kubernetes API did not answer")?.context("cannot look up the sandbox")?;
    Ok(found.iter().any(|sandbox| AllowedEmails::of(&sandbox.spec).contains(email)))
}
