//! Prepares an admitted request for the app, and the app's response for the client.

use std::sync::Arc;

use http::{Method, Request, Response, StatusCode, Uri, Version, header, request::Parts, uri::PathAndQuery};
use http_body::Body;
use hyper::{body::Incoming, upgrade::OnUpgrade};
use hyper_util::rt::TokioIo;

use super::{
    response_body::{ResponseBody, StreamKind},
    send::{self, AppResponse},
    splice,
};
use crate::{
    proxy::{
        admit::{context::RequestContext, siblings},
        protocol::{
            body::TrackedBody, client, client_connection::RequestGuard, headers, reply::LocalReply, rewrite::Rewrite,
        },
    },
    serve::request_body::RequestBody,
    tunnel::Peer,
};

/// Sends a request to its app, waking the sandbox first if need be, and returns the response once its head has come.
pub async fn forward(
    context: &Arc<RequestContext>,
    rewrite: &Rewrite,
    mut head: Parts,
    body: RequestBody<RequestGuard>,
    guard: RequestGuard,
) -> Result<Response<ResponseBody>, LocalReply> {
    let active = context.keep_active();
    let is_get = head.method == Method::GET;
    let is_navigation = client::is_navigation(&head) && !context.exposure.is_entrance;
    let upgrade = client::requested_upgrade(&head).map(String::from);
    let client_upgrade = head.extensions.remove::<OnUpgrade>().filter(|_| upgrade.is_some());
    let h2c = context.exposure.h2c && upgrade.is_none();
    let body = if body.is_end_stream() { None } else { Some(body) };

    let exposure = &context.exposure;
    let zone = &context.proxy.zone;
    let sibling = siblings::calling_page(&head.headers, exposure, &context.backend.current_view(), zone);
    rewrite.request(&mut head.headers, context.identity.address, sibling.as_ref());
    if h2c {
        prepare_for_http2(&mut head, if exposure.app_tls { "https" } else { "http" }, &rewrite.authority)?;
    } else {
        prepare_for_http1(&mut head, body.is_some(), upgrade.as_deref())?;
    }
    let request = Request::from_parts(head, TrackedBody::new(body, context.clone(), guard.clone()));
    let AppResponse { mut response, peer, checkout } = send::send(context, request, is_navigation, &guard).await?;
    drop(active);

    // Both are read before the rewrite takes the hop-by-hop headers out.
    let switched_to = headers::text(response.headers(), header::UPGRADE).map(String::from);
    let kind = stream_kind(&response, is_get, h2c);
    let origin_of_port = |port| siblings::origin_of_port(port, exposure, &context.backend.current_view(), zone);
    rewrite.response(response.headers_mut(), sibling.as_ref(), origin_of_port);
    // Over HTTP/2, gateways take a length with no body for a truncated response.
    if [StatusCode::NO_CONTENT, StatusCode::NOT_MODIFIED].contains(&response.status()) {
        response.headers_mut().remove(header::CONTENT_LENGTH);
    }
    // An app's HTTP/1.0 would otherwise become ours, and close the gateway's connection.
    *response.version_mut() = Version::HTTP_11;
    if response.status() == StatusCode::SWITCHING_PROTOCOLS {
        let (client, protocol) = client_upgrade.zip(switched_to).ok_or(LocalReply::AppFailed)?;
        headers::set_upgrade(response.headers_mut(), &protocol);
        let is_websocket = protocol.eq_ignore_ascii_case("websocket");
        let upgrade = Upgrade { client, app: hyper::upgrade::on(&mut response), is_websocket };
        context.proxy.tasks.spawn(upgrade.relay(context.clone(), peer.clone(), guard.clone()));
    }
    Ok(response.map(|body| {
        let mut body = TrackedBody::new(Some(body), context.clone(), guard);
        body.set_upstream_guard(checkout);
        ResponseBody::new(body, context, peer, kind)
    }))
}

fn prepare_for_http2(head: &mut Parts, scheme: &str, authority: &str) -> Result<(), LocalReply> {
    head.version = Version::HTTP_2;
    head.headers.remove(header::HOST);
    set_uri(head, Uri::builder().scheme(scheme).authority(authority))
}

fn prepare_for_http1(head: &mut Parts, has_body: bool, upgrade: Option<&str>) -> Result<(), LocalReply> {
    head.version = Version::HTTP_11;
    if has_body && !head.headers.contains_key(header::CONTENT_LENGTH) {
        headers::set(&mut head.headers, "transfer-encoding", "chunked");
    }
    if let Some(protocol) = upgrade {
        headers::set_upgrade(&mut head.headers, protocol);
    }
    set_uri(head, Uri::builder())
}

/// Replaces the request's URI with `base` and the request's own path and query.
fn set_uri(head: &mut Parts, base: http::uri::Builder) -> Result<(), LocalReply> {
    let target = head.uri.path_and_query().cloned().unwrap_or(PathAndQuery::from_static("/"));
    let uri = base.path_and_query(target).build();
    head.uri = uri.map_err(|_| LocalReply::BadRequest(StatusCode::BAD_REQUEST, "The target is not a path."))?;
    Ok(())
}

fn stream_kind(response: &Response<Incoming>, is_get: bool, h2c: bool) -> StreamKind {
    let content_type = headers::text(response.headers(), header::CONTENT_TYPE).unwrap_or_default();
    let has_length = response.body().size_hint().exact().is_some();
    let is_framed = h2c || has_length || response.headers().contains_key(header::TRANSFER_ENCODING);
    StreamKind {
        // An EventSource, which can send only a GET, asks again when its stream ends. No other client would.
        client_reconnects: is_get && content_type.starts_with("text/event-stream"),
        close_delimited: !is_framed,
    }
}

/// The two connections of a request that switches protocols, which hyper hands over once the 101 has passed.
struct Upgrade {
    client: OnUpgrade,
    app: OnUpgrade,
    is_websocket: bool,
}

impl Upgrade {
    async fn relay(self, context: Arc<RequestContext>, peer: Arc<Peer>, _guard: RequestGuard) {
        if let Ok((client, app)) = tokio::try_join!(self.client, self.app) {
            splice::relay(&context, &peer, TokioIo::new(client), TokioIo::new(app), self.is_websocket).await;
        }
    }
}
