//! What keeps a sandbox awake, and what does not.

use bytes::Bytes;
use futures::stream;

use crate::harness::*;

const IDLE: Duration = secs(6);
/// Well past the idle timeout.
const BUSY: Duration = secs(10);

/// Shows that the sandbox outlasts its idle timeout while `activity` runs, and hibernates after it.
async fn keeps_awake(activity: impl AsyncFnOnce(&Site)) {
    let ns = Namespace::create("busy").await;
    let web = ns.apply(sandbox("web").asleep().spec("idleTimeout", IDLE.as_secs())).await;
    let site = ns.expose(exposure("web", 3000)).await;
    let boot = site.boot().await;
    let start = Instant::now();
    activity(&site).await;
    assert!(start.elapsed() >= BUSY);
    assert_eq!(site.boot().await, boot, "it slept meanwhile");
    web.phase("Hibernated").await;
}

async fn repeat(mut step: impl AsyncFnMut()) {
    let start = Instant::now();
    while start.elapsed() < BUSY {
        step().await;
        tokio::time::sleep(millis(500)).await;
    }
}

#[tokio::test]
async fn requests_sockets_downloads_and_uploads_each_keep_a_sandbox_awake() {
    let requests = keeps_awake(async |site| repeat(async || _ = site.get("/").await.ok()).await);
    let unanswered = keeps_awake(async |site| _ = site.get(&format!("/respond?delay={}", BUSY.as_millis())).await.ok());
    let download = keeps_awake(async |site| _ = site.get("/ticks?every=500&count=22").await.ok());
    // The answer has begun, and stays silent, so that only the request's body counts.
    let upload = keeps_awake(async |site| {
        let drip = stream::unfold(0, async |sent| {
            tokio::time::sleep(millis(500)).await;
            (sent < 21).then_some((Bytes::from("drop"), sent + 1))
        });
        assert_eq!(site.request("POST", "/sink").http2().body_stream(drip).await.ok().text(), "open\n84");
    });
    let websocket = keeps_awake(async |site| {
        let mut socket = site.get("/").websocket().await;
        repeat(async || assert_eq!(socket.ask("busy").await, "busy")).await;
    });
    tokio::join!(requests, unanswered, download, upload, websocket);
}

#[tokio::test]
async fn heavy_traffic_is_recorded_in_a_few_writes() {
    let ns = Namespace::create("coalesced").await;
    let web = ns.apply(sandbox("web").asleep().spec("idleTimeout", IDLE.as_secs())).await;
    let site = ns.expose(exposure("web", 3000)).await;
    site.get("/").await.ok();

    let mut recorded = std::collections::BTreeSet::new();
    let start = Instant::now();
    while start.elapsed() < IDLE {
        site.get("/").await.ok();
        recorded.insert(web.get().await.time("/status/lastActivityAt"));
    }
    // Twice a period by each of two proxies, and the one that was there.
    assert!((2..=6).contains(&recorded.len()), "{recorded:?}");
}

/// Requests that no person made. The last two are on the lists in `tests/values.yaml`.
fn background_requests(site: &Site) -> [Call; 3] {
    [site.get("/robots.txt"), site.get("/ignored"), site.get("/").header("user-agent", "uptime-bot/2.0")]
}

fn hot_reload_channels(site: &Site) -> [Call; 4] {
    let vite = |protocol| site.get("/").header("sec-websocket-protocol", protocol);
    [vite("vite-hmr"), vite("vite-ping"), site.get("/_next/webpack-hmr"), site.get("/_next/hmr?id=1")]
}

#[tokio::test]
async fn background_noise_neither_keeps_a_sandbox_awake_nor_wakes_it() {
    let ns = Namespace::create("noise").await;
    let web = ns.apply(sandbox("web")).await;
    let site = ns.expose(exposure("web", 3000).spec("healthCheck", json!({"path": "/health", "interval": "1s"}))).await;
    let _silent = (site.get("/").websocket().await, site.get("/feed").stream().await);
    let mut pinging = site.get("/").websocket().await;
    let mut channels = join_all(hot_reload_channels(&site).map(Call::websocket)).await;
    for call in background_requests(&site) {
        call.await.ok();
    }

    web.patch_spec(json!({"idleTimeout": IDLE.as_secs()})).await;
    eventually("hibernation amid the noise", async || {
        // These start to fail as it falls asleep.
        pinging.ping().await;
        join_all(channels.iter_mut().map(|channel| channel.try_ask("update"))).await;
        join_all(background_requests(&site).map(Call::into_future)).await;
        let seen = web.get().await;
        if seen.phase() == "Hibernated" { Ok(()) } else { Err(seen.summary()) }
    })
    .await;

    ns.pod("web").gone().await;
    for call in background_requests(&site) {
        assert_eq!(call.await.header("x-sandbox-status"), "hibernated");
    }
    for call in hot_reload_channels(&site) {
        let headers = call.try_websocket().await.map_or_else(|refusal| refusal.headers, |parked| parked.headers);
        assert_eq!(headers["x-sandbox-status"], "hibernated");
    }
    web.stays_asleep(secs(2)).await;
}

#[tokio::test]
async fn lowering_the_idle_timeout_does_not_put_a_busy_sandbox_to_sleep() {
    let (ns, site) = echo_site("lowered").await;
    let mut socket = site.get("/").websocket().await;
    // With the default timeout, none of this activity needs to be recorded yet.
    repeat(async || assert_eq!(socket.ask("before").await, "before")).await;
    ns.sandbox("web").patch_spec(json!({"idleTimeout": IDLE.as_secs()})).await;
    repeat(async || assert_eq!(socket.ask("after").await, "after")).await;
}
