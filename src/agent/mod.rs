//! The agent: a container in each sandbox's pod, which reaches the app's loopback ports for Porthole.
//!
//! - [`tunnel`] serves each connection from the proxy or the controller, once [`identity`] has checked its ticket.
//! - [`relay`] copies its bytes, and [`series`] does so for a tunnel that is reused.
//! - [`probe`] runs the health checks that the controller asks for, and [`pause`] holds the sandbox paused.
//! - [`app`] connects to the app and the runner, for all of those.
//! - [`guest`] relays the app's own calls to Porthole's api.
//! - [`sockets`] lists the pod's listening sockets for those calls, and for the reports of [`listening`].
//! - [`share`] is an init container's job, for a workspace with several users.

mod app;
mod guest;
mod identity;
mod listening;
mod pause;
mod probe;
mod relay;
mod series;
pub mod share;
mod sockets;
mod tunnel;

use std::{net::IpAddr, sync::Arc};

use tokio_util::{sync::CancellationToken, task::TaskTracker};

use crate::{
    rules::{names::TUNNEL_PORT, settings::LogFormat},
    serve::{listener, shutdown, startup, telemetry},
};

#[derive(Debug, clap::Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    identity: identity::Identity,
    #[command(flatten)]
    guest: guest::relay::Options,
    /// The pod's own addresses, one for each family [default: the one that the first caller reaches]
    #[arg(long, env = "PORTHOLE_POD_IPS", value_delimiter = ',')]
    pod_ips: Vec<IpAddr>,
}

/// Serves tunnels and the guest API until SIGTERM, then waits for the open tunnels to end.
pub async fn run(options: Options) -> anyhow::Result<()> {
    telemetry::init(LogFormat::Text);
    startup::allow_many_sockets();
    let mut termination = std::pin::pin!(shutdown::termination()?);
    let listener = listener::listen(TUNNEL_PORT)?;
    tokio::spawn(async {
        // The app may have taken the port, and its URLs must work all the same.
        if let Err(error) = guest::relay::serve(options.guest).await {
            tracing::error!("the guest API is off: {error:#}");
        }
    });
    let identity = Arc::new(options.identity);
    let pauser = Arc::<pause::Pauser>::default();
    let tunnels = TaskTracker::new();
    let stopping = CancellationToken::new();
    let mut connector = None;
    loop {
        let (stream, _) = tokio::select! {
            accepted = listener::accept(&listener) => accepted,
            () = &mut termination => break,
        };
        let Ok(reached_at) = stream.local_addr() else { continue };
        let connector = connector.get_or_insert_with(|| {
            // During an upgrade, the last release's controller may make this pod, and it passes no addresses.
            let pod_ips =
                if options.pod_ips.is_empty() { vec![reached_at.ip().to_canonical()] } else { options.pod_ips.clone() };
            Arc::new(app::Connector::new(pod_ips))
        });
        let server = tunnel::Server {
            identity: identity.clone(),
            connector: connector.clone(),
            pauser: pauser.clone(),
            stopping: stopping.clone(),
        };
        tunnels.spawn(server.serve(stream));
    }
    // New requests now wait for the next pod, and those under way get the grace period to finish.
    drop(listener);
    stopping.cancel();
    // A stopped process does not get its SIGTERM.
    pauser.resume();
    tunnels.close();
    tunnels.wait().await;
    Ok(())
}

/// Waits for SIGTERM. As an init container, this keeps the rest of its pod from starting.
pub async fn idle() -> anyhow::Result<()> {
    shutdown::termination()?.await;
    Ok(())
}
