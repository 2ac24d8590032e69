//! The path of one raw TCP connection: route it, admit it, wake its sandbox and relay its bytes.

use std::{convert::Infallible, net::IpAddr, sync::Arc};

use tokio::net::TcpStream;

use super::handler::Handler;
use crate::{
    proxy::{
        admit::{
            context::RequestContext,
            policy::{self, ClientIdentity},
        },
        forward::splice,
        protocol::reply::LocalReply,
        route::lookup,
        state::{metrics::FORWARDED, proxy::Proxy, view::View},
        wake::hold::{self, Connected, Connection},
    },
    rules::clock,
    serve::socket,
    tunnel::wire::Mode,
};

/// Relays a connection to the app that has this public port, or resets it.
pub async fn handle(handler: Arc<Handler>, port: u16, mut stream: TcpStream, client: IpAddr) {
    // A reset keeps the client from taking a refusal or a cut for the server's own close.
    socket::reset_on_close(&stream);
    if let Err(reply) = relay(&handler, port, &mut stream, client).await {
        handler.proxy.metrics.tcp_connections.count(reply.outcome());
    }
}

async fn relay(handler: &Handler, port: u16, stream: &mut TcpStream, client: IpAddr) -> Result<(), LocalReply> {
    let proxy = &handler.proxy;
    let context = handler.lookup_retry.run(&proxy.table.changes, || route_and_admit(proxy, port, client)).await?;

    let active = context.keep_active();
    let no_pool = |_: &_| None::<Infallible>;
    let Connected { upstream, connection, permit } =
        hold::wake_and_connect(&context, false, Mode::Plain, no_pool).await?;
    drop(active);
    drop(permit);
    let Connection::New(mut tunnel, _) = connection;
    socket::reset_on_close(tunnel.get_ref());
    proxy.metrics.tcp_connections.count(FORWARDED);

    let mut views = context.backend.view.subscribe();
    let has_port = |view: &View| view.exposure_by_port(port).is_some_and(|owner| owner.uid == context.exposure.uid);
    let port_released = async {
        let _ = views.wait_for(|view| !has_port(view)).await;
    };
    let finished = tokio::select! {
        biased;
        finished = splice::relay(&context, &upstream.peer, &mut *stream, &mut tunnel, false) => finished,
        () = port_released => false,
    };
    socket::prepare_to_close([stream, tunnel.get_ref()], finished).await;
    Ok(())
}

fn route_and_admit(proxy: &Arc<Proxy>, port: u16, client: IpAddr) -> Result<RequestContext, LocalReply> {
    let route = lookup::by_port(&proxy.table, port).ok_or(LocalReply::NotFound)?;
    let identity = ClientIdentity::anonymous(client);
    policy::authorize(&route.view, &route.exposure, &identity, clock::now())?;
    let passive = false;
    Ok(RequestContext::new(proxy.clone(), route, identity, passive))
}
