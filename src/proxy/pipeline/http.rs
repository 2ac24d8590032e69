//! The path of one HTTP request: validate, route, admit and forward it, then count and log it.

use std::{net::IpAddr, sync::Arc};

use bytes::Bytes;
use http::{HeaderValue, Request, Response, StatusCode, header, request::Parts};
use http_body_util::{Either, Full};
use hyper::body::Incoming;
use tokio::time::Instant;

use super::{entrance, handler::Handler, validate::validate};
use crate::{
    proxy::{
        admit::{self, authorizer::Authorizer, context::RequestContext, entrance::TRAFFIC_TOKEN_HEADER, origin},
        forward::{self, response_body::ResponseBody},
        protocol::{
            client,
            client_connection::RequestGuard,
            e2b,
            passive::{self, Passive},
            reply::LocalReply,
            rewrite::Rewrite,
        },
        route::lookup::{self, Route},
        state::{metrics::FORWARDED, proxy::Proxy},
        wake::{parking, pause},
    },
    rules::{clock, hosts::Host},
    serve::request_body::RequestBody,
};

/// Answers one request, with the app's response or with a reply of Porthole's own.
pub async fn handle(
    handler: &Handler,
    request: Request<Incoming>,
    peer: IpAddr,
    guard: RequestGuard,
) -> Response<Either<Full<Bytes>, ResponseBody>> {
    let proxy = &handler.proxy;
    let started = Instant::now();
    let (mut head, body) = request.into_parts();
    let client = client::address(&head.headers, peer, proxy.settings.proxy.trusted_hops);
    let method = head.method.clone();
    let wants_page = client::wants_page(&head);
    // Set at admission, for the access log.
    let mut logged_context = None;
    let mut asked_host = None;

    let forwarding = async {
        let host = proxy.zone.parse(validate(&head, guard.has_conflicting_lengths())?);
        asked_host = host;
        let body = RequestBody::new(body, head.version, &guard);

        let attempt = || route_and_admit(proxy, host, &head, client);
        let (host, route, admission) = handler.lookup_retry.run(&proxy.table.changes, attempt).await?;
        if let Some(target) = admission.target {
            head.uri = target;
        }
        let sibling_origin = head.headers.get(header::ORIGIN).filter(|_| admission.from_sibling).cloned();
        let sandbox = route.view.sandbox.as_ref().ok_or(LocalReply::NotFound)?;
        if sandbox.entrance.is_some() {
            head.headers.remove(TRAFFIC_TOKEN_HEADER);
        }
        let is_entrance = route.exposure.is_entrance;
        let passive = passive::classify(&head, &proxy.settings.proxy, &sandbox.ignore).filter(|_| !is_entrance);
        let is_asleep = sandbox.is_hibernated();
        let is_activity = passive.is_none_or(Passive::is_activity_while_awake);
        let context = RequestContext::new(proxy.clone(), route, admission.identity, !is_activity);
        let context = &*logged_context.insert(Arc::new(context));
        if is_entrance {
            Box::pin(entrance::prepare(context, &mut head)).await?;
        }
        if let Some(passive) = passive.filter(|_| is_asleep) {
            return Err(match passive {
                Passive::Plain | Passive::Reconnection => LocalReply::Hibernated,
                Passive::HealthPoll => LocalReply::HibernatedQuietly,
                Passive::RunningList => LocalReply::NothingRunning,
                Passive::ReloadingSocket => parking::park(context, &mut head, &guard).unwrap_or(LocalReply::Hibernated),
            });
        }

        // Boxed, since every request's future would otherwise carry room for it.
        if !is_activity && Box::pin(pause::is_paused(context)).await {
            return Err(match passive {
                Some(Passive::HealthPoll) => LocalReply::PausedQuietly(StatusCode::SERVICE_UNAVAILABLE),
                // Its kernels are alive. JupyterLab keeps its list, and shows a dialog for a 503 but not for this.
                Some(Passive::RunningList) => LocalReply::PausedQuietly(StatusCode::TOO_EARLY),
                Some(Passive::ReloadingSocket) => {
                    parking::park(context, &mut head, &guard).unwrap_or(LocalReply::Paused)
                }
                _ => LocalReply::Paused,
            });
        }

        let exposure = &context.exposure;
        let new_rewrite = || Box::new(Rewrite::new(&proxy.zone, host, exposure.as_localhost, exposure.app_tls));
        let rewrite = exposure.rewrite.get_or_init(new_rewrite);
        // This runs the wake stage each time that it needs a connection to the app.
        let mut response = forward::http::forward(context, rewrite, head, body, guard).await?;
        if let Some(sibling_origin) = sibling_origin {
            origin::allow(response.headers_mut(), sibling_origin);
        }
        Ok(response)
    };
    let forwarded = forwarding.await;
    let is_for_e2b = asked_host.is_some_and(|host| entrance::is_host_of_one(proxy, host));
    let (outcome, mut response) = match forwarded {
        Ok(response) => (FORWARDED, response.map(Either::Right)),
        // Not counted as a miss: an SDK polls a sandbox that is gone, and would fail on a 429.
        Err(reply) if is_for_e2b => (reply.outcome(), e2b::response(reply).map(|body| Either::Left(Full::new(body)))),
        Err(mut reply) => {
            if reply == LocalReply::NotFound && handler.not_found_limiter.count_and_check(client, Instant::now()) {
                reply = LocalReply::RateLimited;
            }
            (reply.outcome(), reply.into_response(wants_page).map(|body| Either::Left(Full::new(body))))
        }
    };

    if is_for_e2b {
        e2b::allow_any_origin(response.headers_mut());
    }
    if proxy.settings.proxy.noindex {
        response.headers_mut().entry("x-robots-tag").or_insert(HeaderValue::from_static("noindex"));
    }
    proxy.metrics.requests.count(outcome);
    if proxy.settings.proxy.access_log {
        // Neither the host nor the target is logged: either can be a credential, Porthole's or the app's.
        let exposure = logged_context.map(|context| context.backend.name.sibling(&context.exposure.name).to_string());
        let status = response.status().as_u16();
        let millis = started.elapsed().as_millis() as u64;
        tracing::info!(target: "access", %client, %method, exposure, status, outcome, millis);
    }
    response
}

/// Runs both stages on one view of the sandbox. They are retried together, since a newer view can change either.
fn route_and_admit(
    proxy: &Proxy,
    host: Option<Host>,
    head: &Parts,
    client: IpAddr,
) -> Result<(Host, Route, admit::http::Admission), LocalReply> {
    let host = host.ok_or(LocalReply::NotFound)?;
    let route = lookup::by_host(&proxy.table, host).ok_or_else(|| {
        let may_come = lookup::may_be_exposed(&proxy.table, host) && !entrance::is_host_of_one(proxy, host);
        if may_come { LocalReply::NotExposedYet } else { LocalReply::NotFound }
    })?;
    let keyring = proxy.keys.borrow().clone();
    let authorizer = Authorizer {
        settings: &proxy.settings,
        zone: &proxy.zone,
        keyring: &keyring,
        view: &route.view,
        exposure: &route.exposure,
        host,
        client,
        now: clock::now(),
    };
    let admission = admit::http::admit(&authorizer, head)?;
    Ok((host, route, admission))
}
