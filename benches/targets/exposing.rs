//! From asking for a URL to its first answer.

use std::ops::Range;

use crate::{
    by_hand::{self, Pair, create},
    harness::*,
    line::{Line, quiet},
    report::{Row, Samples, times},
};

const PORTS: Range<u16> = 3000..3250;
const ROUNDS: usize = 15;
const BURSTS: usize = 8;
/// Within a sandbox's limit of ten exposures.
const BURST: usize = 9;

/// A running sandbox that listens on so many ports that no host is used twice.
pub struct Host<'a> {
    ns: &'a Namespace,
    /// What follows the port in its host names.
    suffix: String,
    ports: Range<u16>,
    line: Line,
}

impl<'a> Host<'a> {
    pub async fn start(ns: &'a Namespace) -> Self {
        let addresses: Vec<_> = PORTS.map(|port| format!("127.0.0.1:{port}")).collect();
        let running =
            ns.apply(sandbox("web").listen(&addresses.join(" ")).spec("idleTimeout", 0)).await.phase("Running").await;
        let mut ports = PORTS;
        // The last port to open shows that the app is up.
        ns.expose(exposure("web", ports.next_back().unwrap())).await;
        let suffix = format!("{}.{}", running.text("/status/id"), release::domain().await);
        Self { ns, suffix, ports, line: Line::to_gateway().await }
    }

    /// The gateway closes a connection that has been idle for minutes.
    pub async fn reconnect(&mut self) {
        self.line = Line::to_gateway().await;
    }

    pub async fn expose(&mut self, samples: &mut Samples) -> Object {
        let port = self.ports.next().unwrap();
        let work = async {
            let created = create(self.ns, kind::EXPOSURE, exposure("web", port)).await;
            self.line.get(&format!("{port}-{}", self.suffix)).await;
            created
        };
        samples.time(work).await
    }

    async fn expose_by_rest(&mut self, token: &str, samples: &mut Samples) -> Object {
        let port = self.ports.next().unwrap();
        let request = http::Request::post(format!("/v1/namespaces/{}/sandboxes/web/expose", self.ns.name))
            .header("host", format!("api.{}", release::domain().await))
            .header("authorization", format!("Bearer {token}"));
        assert_eq!(samples.time(self.line.send(request, json!({"port": port}).to_string())).await, 201);
        self.ns.exposure(&format!("web-{port}"))
    }

    pub async fn create_bare(&mut self, samples: &mut Samples) -> Object {
        samples.time(create(self.ns, kind::EXPOSURE, exposure("web", self.ports.next().unwrap()))).await
    }
}

pub async fn expose_by_hand(ns: &Namespace, line: &mut Line, samples: &mut Samples) -> Pair {
    let work = async {
        let pair = by_hand::pair(ns, &format!("pair-{}", fastrand::u32(..)), "plain").await;
        line.until_served(&pair.host).await;
        pair
    };
    samples.time(work).await
}

pub async fn prepare_by_hand(ns: &Namespace) -> Line {
    by_hand::make_gateway(ns).await;
    ns.apply(pod("plain").listen("0.0.0.0:3000").label("app", "plain")).await.ready().await;
    let mut line = Line::to_gateway().await;
    expose_by_hand(ns, &mut line, &mut Samples::default()).await;
    line
}

async fn tenant_token(ns: &Namespace) -> String {
    let account = ns.apply(manifest("v1", "ServiceAccount", "tenant")).await;
    let subject = format!("--serviceaccount={}:tenant", ns.name);
    ns.kubectl(&["create", "rolebinding", "tenant", "--clusterrole=porthole-edit", &subject]).await.ok();
    let issued = cluster::request("POST", &format!("{}/token", account.path), &json!({"spec": {}})).await.unwrap();
    issued.text("/status/token").into()
}

pub async fn measure() -> Vec<Row> {
    let ns = Namespace::create("bench").await;
    let (mut host, mut line, token) = tokio::join!(Host::start(&ns), prepare_by_hand(&ns), tenant_token(&ns));
    let [mut ours, mut rest, mut bare, mut pairs, mut our_bursts, mut pair_bursts] = Default::default();

    for round in 0..ROUNDS {
        // The last round's deletions reach Traefik in two batches.
        quiet().await;
        quiet().await;
        let pair = expose_by_hand(&ns, &mut line, &mut pairs).await;
        // These three take turns at coming first, since each step's aftermath slows the next.
        let mut made = Vec::new();
        for turn in round..round + 3 {
            tokio::time::sleep(secs(1)).await;
            made.push(match turn % 3 {
                0 => host.create_bare(&mut bare).await,
                1 => host.expose(&mut ours).await,
                _ => host.expose_by_rest(&token, &mut rest).await,
            });
        }
        pair.delete().await;
        join_all(made.iter().map(Object::delete)).await;
    }

    for burst in 0..BURSTS {
        quiet().await;
        let mut made = Vec::new();
        for _ in 0..BURST {
            made.push(host.expose(&mut our_bursts).await);
        }
        join_all(made.iter().map(Object::delete)).await;
        // The baseline's bursts take far longer, so there are fewer of them.
        if burst % 4 == 0 {
            quiet().await;
            let mut made = Vec::new();
            for _ in 0..BURST {
                made.push(expose_by_hand(&ns, &mut line, &mut pair_bursts).await);
            }
            join_all(made.into_iter().map(Pair::delete)).await;
        }
    }

    let (url, by_hand) = ("PortExposure to first 200", "Service and HTTPRoute");
    vec![
        times(url, 50, &ours, "bare create", &bare).at_most(4.0),
        times(url, 99, &ours, "bare create", &bare),
        times(url, 50, &ours, by_hand, &pairs).at_most(0.2),
        times(url, 99, &ours, by_hand, &pairs),
        times("The same back to back", 50, &our_bursts, by_hand, &pair_bursts).at_most(0.05),
        times("The same back to back", 99, &our_bursts, by_hand, &pair_bursts),
        times("REST expose to its reply", 50, &rest, "bare create", &bare).at_most(8.0),
    ]
}
