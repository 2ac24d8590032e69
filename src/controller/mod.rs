//! The controller: turns resources into Kubernetes objects and status.
//!
//! Each line imports only from the lines below it, and the reconcilers do not import one another.
//!
//! - This file is the process: its keys, its admin port and the election.
//! - `wiring` gives each reconciler what it may touch, and runs them for one term as leader.
//! - `watches` says which change queues which reconciler, and `metrics` counts those changes.
//! - `sandbox`, `exposure`, `auto_expose`, `template`, `pool`, `namespace` and `usage` hold the reconcilers, and their
//!   pure plans.
//! - `state` has the cached views of other people's kinds, and what two reconcilers share.
//! - `engine` has the queue, deadlines, election, Events and guarded writes, and knows none of our kinds.

mod auto_expose;
mod engine;
mod exposure;
mod metrics;
mod namespace;
mod pool;
mod sandbox;
mod state;
mod template;
mod usage;
mod watches;
mod wiring;

use std::{sync::Arc, time::Duration};

use anyhow::Context;
use k8s_openapi::api::core::v1::Secret;
use kube::{Api, Client, api::PostParams};
use prometheus_client::registry::Registry;

use self::{engine::election::Election, metrics::Metrics, state::network_policy, wiring::Term};
use crate::{
    auth::keys,
    rules::{backoff, settings::Settings},
    serve::{admin, shutdown, startup},
};

#[derive(Debug, clap::Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    server: startup::Options,
    /// The name under which this replica holds the lease
    #[arg(long, env = "POD_NAME")]
    identity: String,
}

/// Stands by, and leads whenever it holds the lease, until the process is told to stop.
pub async fn run(options: Options) -> anyhow::Result<()> {
    let (mut settings, client) = options.server.start().await?;
    // The kubelet gives this pod the same resolvers as it gives sandboxes.
    let resolv_conf = std::fs::read_to_string("/etc/resolv.conf").context("cannot read /etc/resolv.conf")?;
    network_policy::add_resolvers(&mut settings.network_policy.dns_peers, &resolv_conf);
    let termination = shutdown::termination()?;
    let mut registry = Registry::with_prefix("porthole");
    let metrics = Arc::new(Metrics::new(&mut registry));
    let readiness = admin::serve_admin(registry)?;
    let election = Election::new(client.clone(), &settings.namespace, options.identity);

    let serve = async {
        // Exiting would add the kubelet's back-off, of up to five minutes, to an outage of the API.
        let mut failures = 0;
        while let Err(error) = make_first_key(&client, &settings).await {
            tracing::warn!(%error, "cannot make the release's keys");
            failures += 1;
            tokio::time::sleep(backoff::delay(failures, Duration::from_secs(5))).await;
        }
        let keys = keys::watch(client.clone(), &settings.namespace);
        keys::ready(&keys).await;
        readiness.set(true);
        loop {
            let last_leader_seen_at = election.acquire().await;
            tracing::info!("leading");
            let _reporting = metrics.report_as_leader();
            let term = Term {
                client: election.fenced_client(),
                settings: Arc::new(settings.clone()),
                keys: keys.clone(),
                metrics: metrics.clone(),
                contact: election.contact(),
                last_leader_seen_at,
            };
            tokio::select! {
                () = election.renew_until_lost() => tracing::warn!("lost the lease"),
                () = term.run() => anyhow::bail!("a reconciler stopped"),
            }
        }
    };
    let result = tokio::select! {
        result = serve => result,
        () = termination => Ok(()),
    };
    election.release().await;
    result
}

/// Made here, not by the chart, so that neither an upgrade, an uninstall nor `helm template` can replace it.
async fn make_first_key(client: &Client, settings: &Settings) -> kube::Result<()> {
    let secrets = Api::<Secret>::namespaced(client.clone(), &settings.namespace);
    if secrets.get_metadata_opt(keys::SECRET_NAME).await?.is_some() {
        return Ok(());
    }
    let mut secret = Secret::default();
    secret.metadata.name = Some(keys::SECRET_NAME.into());
    keys::rotate(&mut secret);
    match secrets.create(&PostParams::default(), &secret).await {
        Err(kube::Error::Api(status)) if status.is_already_exists() => Ok(()),
        created => created.map(drop),
    }
}
