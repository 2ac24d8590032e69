//! Sends the ledger's closed entries to the webhook, as CloudEvents, until it accepts them.

use std::{sync::Arc, time::Duration};

use anyhow::Context as _;
use bytes::Bytes;
use chrono::{DateTime, TimeDelta};
use http::header::{AUTHORIZATION, CONTENT_TYPE, RETRY_AFTER};
use http_body_util::Full;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use k8s_openapi::api::core::v1::{ConfigMap, Secret};
use kube::{Api, api::DeleteParams};
use parking_lot::Mutex;
use porthole::resources::Run;
use serde_json::{Value, json};

use crate::{
    cluster::cache::{Cache, NamespacedName},
    controller::{
        engine::{Error, Reconciler, Timer},
        state::ledger::Entry,
    },
    rules::{
        clock::{self, Time},
        settings::{self, Settings},
        usage,
    },
    serve::tls,
};

const AT_ONCE: usize = 16;
const TIMEOUT: Duration = Duration::from_secs(10);
/// A receiver that asks for more, perhaps by mistake, is tried again after this.
const LONGEST_RETRY_AFTER: TimeDelta = TimeDelta::hours(1);

pub struct WebhookReconciler {
    pub client: kube::Client,
    pub settings: Arc<Settings>,
    /// It deletes the entries that it has delivered.
    pub ledger: Arc<Cache<Option<Entry>>>,
    /// Until when the webhook has asked to be left alone.
    pub retry_at: Mutex<Option<Time>>,
}

impl Reconciler for WebhookReconciler {
    const KIND: &'static str = "webhook";
    const WORKERS: usize = 1;

    /// Sends one batch. Each delivery changes the ledger, which brings us back for the next.
    async fn reconcile(&self, _: &NamespacedName, timer: &mut Timer) -> Result<(), Error> {
        let retry_at = *self.retry_at.lock();
        if retry_at.is_some_and(|at| !timer.passed(at)) {
            return Ok(());
        }
        let ledger = self.ledger.all();
        let readable = ledger.iter().filter_map(|entry| entry.as_ref().as_ref());
        let closed: Vec<_> = readable.filter_map(|entry| Some((entry, entry.closed()?))).collect();
        // At random, so that events which the receiver refuses cannot hold up the rest.
        let batch = fastrand::choose_multiple(closed, AT_ONCE);
        if batch.is_empty() {
            return Ok(());
        }
        let webhook = Webhook::new(&self.client, &self.settings).await.map_err(failure)?;
        let mut deliveries = Vec::new();
        for (entry, run) in batch {
            deliveries.push(self.deliver(&webhook, entry, run));
        }
        futures::future::join_all(deliveries).await.into_iter().collect()
    }
}

impl WebhookReconciler {
    async fn deliver(&self, webhook: &Webhook, entry: &Entry, run: &Run) -> Result<(), Error> {
        let answer = webhook.post(event(entry, run)).await.map_err(failure)?;
        if !answer.status.is_success() {
            let asked =
                answer.headers.get(RETRY_AFTER).and_then(|value| retry_time(value.to_str().ok()?, clock::now()));
            let mut retry_at = self.retry_at.lock();
            *retry_at = asked.max(*retry_at);
            return Err(Error::Webhook(format!("it answered {}", answer.status)));
        }
        let name = NamespacedName::new(&self.settings.namespace, &entry.config_map_name());
        let api = Api::<ConfigMap>::namespaced(self.client.clone(), &name.namespace);
        api.delete_opt(&name.name, &DeleteParams::default()).await?;
        self.ledger.forget(&name, |_| true);
        Ok(())
    }
}

fn failure(error: anyhow::Error) -> Error {
    Error::Webhook(format!("{error:#}"))
}

/// Reads a `Retry-After`, which is a number of seconds or a date.
fn retry_time(header: &str, now: Time) -> Option<Time> {
    let time = match header.parse::<u32>() {
        Ok(seconds) => now + TimeDelta::seconds(seconds.into()),
        Err(_) => DateTime::parse_from_rfc2822(header).ok()?.to_utc(),
    };
    Some(time.min(now + LONGEST_RETRY_AFTER))
}

struct Webhook {
    client: Client<HttpsConnector<HttpConnector>, Full<Bytes>>,
    url: String,
    token: Option<String>,
}

impl Webhook {
    /// Made for each batch, so that a new token or authority needs no restart.
    async fn new(cluster: &kube::Client, settings: &Settings) -> anyhow::Result<Self> {
        let settings::Webhook { url, secret_name } = &settings.metering.webhook;
        let mut secret = Secret::default();
        if !secret_name.is_empty() {
            let secrets = Api::namespaced(cluster.clone(), &settings.namespace);
            secret = secrets.get(secret_name).await.with_context(|| format!("cannot read the Secret {secret_name}"))?;
        }
        let text =
            |key| secret.data.as_ref()?.get(key).map(|value| String::from_utf8_lossy(&value.0).trim().to_owned());
        let connector = HttpsConnectorBuilder::new().with_tls_config(tls::trusting(text("ca.crt").as_deref())?);
        let client = Client::builder(TokioExecutor::new()).build(connector.https_or_http().enable_http1().build());
        Ok(Self { client, url: url.clone(), token: text("token") })
    }

    async fn post(&self, event: Value) -> anyhow::Result<http::response::Parts> {
        let mut request = http::Request::post(&self.url).header(CONTENT_TYPE, "application/cloudevents+json");
        if let Some(token) = &self.token {
            request = request.header(AUTHORIZATION, format!("Bearer {token}"));
        }
        let answer = tokio::time::timeout(TIMEOUT, self.client.request(request.body(event.to_string().into())?));
        Ok(answer.await.with_context(|| format!("no answer in {TIMEOUT:?}"))??.into_parts().0)
    }
}

/// CloudEvents 1.0, in structured mode.
fn event(entry: &Entry, run: &Run) -> Value {
    let sandbox = entry.sandbox();
    let used = usage::of_run(run);
    json!({
        "specversion": "1.0",
        "type": "dev.porthole.sandbox.usage.v1",
        "id": entry.state.run_id(),
        "source": format!("/apis/porthole.dev/v1alpha1/namespaces/{}/sandboxes/{}", sandbox.namespace, sandbox.name),
        "subject": sandbox.namespace,
        "time": run.ended_at,
        "datacontenttype": "application/json",
        "data": {
            "namespace": sandbox.namespace,
            "sandbox": sandbox.name,
            "sandbox_uid": entry.sandbox_uid,
            "owner": entry.owner,
            "template": entry.template,
            "started_at": run.started_at,
            "ended_at": run.ended_at,
            "pooled": run.pooled,
            "running_seconds": used.running_seconds,
            "paused_seconds": used.paused_seconds,
            "cpu_core_seconds": usage::core_seconds(&used),
            "memory_byte_seconds": usage::byte_seconds(&used),
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::at;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_an_hour_at_most() {
        let headers = ["90", "Fri, 04 Oct 2024 00:02:00 GMT", "86400", "soon"];
        assert_eq!(
            headers.map(|header| retry_time(header, at(0))),
            [Some(at(90)), Some(at(120)), Some(at(3600)), None]
        );
    }
}
