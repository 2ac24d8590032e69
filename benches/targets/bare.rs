//! Makes pods with nothing in between: it watches for their addresses, and asks them directly.

use std::collections::HashMap;

use futures::StreamExt;
use k8s_openapi::api::core::v1::Pod;
use kube::runtime::{WatchStreamExt, watcher};
use tokio::{net::TcpStream, sync::watch};
use tokio_util::task::AbortOnDropHandle;

use crate::{
    harness::*,
    line::{Line, POLL},
    report::Samples,
};

pub struct Bare<'a> {
    ns: &'a Namespace,
    /// By UID.
    addresses: watch::Receiver<HashMap<String, String>>,
    _watch: AbortOnDropHandle<()>,
}

impl<'a> Bare<'a> {
    pub async fn new(ns: &'a Namespace) -> Self {
        let api = kube::Api::<Pod>::namespaced(kube::Client::try_default().await.unwrap(), &ns.name);
        let (sender, addresses) = watch::channel(HashMap::new());
        let follow =
            watcher(api, watcher::Config::default().labels("app=bare")).applied_objects().for_each(move |pod| {
                let pod = pod.unwrap();
                let address = pod.metadata.uid.zip(pod.status.and_then(|status| status.pod_ip));
                sender.send_modify(|addresses| addresses.extend(address));
                async {}
            });
        Self { ns, addresses, _watch: AbortOnDropHandle::new(tokio::spawn(follow)) }
    }

    pub async fn start(&self, name: &str, spec: &Value, samples: &mut Samples) {
        let pod = manifest("v1", "Pod", name).label("app", "bare").set("spec", spec.clone());
        let work = async {
            let created = cluster::request("POST", &kind::POD.path(&self.ns.name), &pod.0).await.unwrap();
            let mut addresses = self.addresses.clone();
            let address =
                addresses.wait_for(|all| all.contains_key(created.uid())).await.unwrap()[created.uid()].clone();
            let stream = loop {
                // A lost first packet would otherwise cost the baseline a second.
                match tokio::time::timeout(POLL * 10, TcpStream::connect((address.as_str(), 3000))).await {
                    Ok(Ok(stream)) => break stream,
                    _ => tokio::time::sleep(POLL).await,
                }
            };
            Line::over(Box::new(stream)).await.get("localhost").await;
        };
        samples.time(in_time(name, work)).await;
    }

    pub async fn stop(&self, name: &str) {
        self.ns.pod(name).delete().await;
        self.ns.pod(name).gone().await;
    }
}
