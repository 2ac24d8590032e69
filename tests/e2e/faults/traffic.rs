//! Steady traffic to the echo app, from a few clients that each send one request after another.

use std::collections::BTreeSet;

use chrono::Utc;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::harness::*;

const PAUSE: Duration = millis(60);

/// Each takes another way through the gateway and the proxy.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Client {
    /// On pooled connections.
    Get,
    /// On a new connection to the app each time, and never to be repeated.
    Post,
    /// Through the h2c backend, and nearly always under way.
    Slow,
}

impl Client {
    /// The app's boot id, if the answer has one.
    async fn ask(self, site: &Site, posted: &str) -> Result<Option<String>, String> {
        let call = match self {
            Self::Get => site.get("/traffic"),
            Self::Post => site.post(posted, "payload"),
            Self::Slow => site.get(&respond(&[("delay", "400"), ("body", "{}")])).http2().header("te", "trailers"),
        };
        let reply = call.try_send().await?.having(200)?;
        match serde_json::from_slice::<Value>(&reply.body) {
            Ok(echo) if self != Self::Post || echo["body"] == "payload" => Ok(echo["boot"].as_str().map(String::from)),
            _ => Err(format!("{reply:?}")),
        }
    }
}

struct Tally {
    client: Client,
    sent: usize,
    failures: Vec<String>,
    last_failure_began: Option<Instant>,
    boots: BTreeSet<String>,
    slowest: Duration,
}

/// It ends with the test, if not before.
pub struct Traffic {
    site: Site,
    /// The target of its POSTs, by which the app tells them from others.
    posted: String,
    stop: CancellationToken,
    clients: JoinSet<Tally>,
}

impl Traffic {
    pub fn start(site: &Site) -> Self {
        let (stop, mut clients) = (CancellationToken::new(), JoinSet::new());
        let posted = format!("/traffic/{}", fastrand::u64(..));
        for client in [Client::Get, Client::Post, Client::Slow] {
            clients.spawn(keep_asking(client, site.clone(), posted.clone(), stop.clone()));
        }
        Self { site: site.clone(), posted, stop, clients }
    }

    async fn finish(self) -> Vec<Tally> {
        self.stop.cancel();
        let tallies = self.clients.join_all().await;
        let sent: usize = tallies.iter().map(|it| it.sent).sum();
        let failed: usize = tallies.iter().map(|it| it.failures.len()).sum();
        let slowest = tallies.iter().map(|it| it.slowest).max().unwrap();
        println!("{sent} requests, {failed} failed, the slowest in {slowest:.1?}");
        tallies
    }

    /// Asserts that one process of the app answered every request, and got each POST once.
    pub async fn was_flawless(self) {
        let (site, target) = (self.site.clone(), self.posted.clone());
        let tallies = self.finish().await;
        let failures: Vec<_> = tallies.iter().flat_map(|it| &it.failures).collect();
        assert!(failures.is_empty(), "{} failed, first {:#?}", failures.len(), &failures[..failures.len().min(6)]);
        let boots: BTreeSet<_> = tallies.iter().flat_map(|it| &it.boots).collect();
        assert_eq!(boots.len(), 1, "the app was restarted");
        let posted = tallies.iter().find(|it| it.client == Client::Post).unwrap().sent;
        assert_eq!(site.times_seen(&target).await, posted, "POSTs that reached the app");
    }

    /// Asserts that every request that began after this moment was answered.
    pub async fn was_whole_again_by(self, moment: Instant) {
        tokio::time::sleep_until(moment.into()).await;
        for tally in self.finish().await {
            assert!(tally.last_failure_began < Some(moment), "{:#?}", tally.failures);
        }
    }

    /// Asserts that a fault cost each client no more than the request that it had under way.
    pub async fn lost_only_what_was_under_way(self) {
        for tally in self.finish().await {
            assert!(tally.failures.len() <= 1, "{:#?}", tally.failures);
        }
    }
}

async fn keep_asking(client: Client, site: Site, posted: String, stop: CancellationToken) -> Tally {
    let mut tally = Tally {
        client,
        sent: 0,
        failures: Vec::new(),
        last_failure_began: None,
        boots: BTreeSet::new(),
        slowest: Duration::ZERO,
    };
    // The last request begins after the stop, so even the briefest run covers the end of its fault.
    loop {
        let (is_last, began, at) = (stop.is_cancelled(), Instant::now(), Utc::now());
        match client.ask(&site, &posted).await {
            Ok(boot) => tally.boots.extend(boot),
            Err(why) => {
                tally.failures.push(format!("{client:?} at {at}: {why}"));
                tally.last_failure_began = Some(began);
            }
        }
        (tally.sent, tally.slowest) = (tally.sent + 1, tally.slowest.max(began.elapsed()));
        if is_last {
            return tally;
        }
        tokio::time::sleep(PAUSE).await;
    }
}
