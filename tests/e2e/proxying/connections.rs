//! The proxy's way to the app: loopback addresses, restarts, and connections that are kept for reuse.

use crate::harness::*;

#[tokio::test]
async fn an_app_is_reached_on_either_loopback_address() {
    let ns = Namespace::create("loopback").await;
    ns.apply(sandbox("web").listen("127.0.0.1:3000 [::1]:3001")).await;
    for (port, address) in [(3000, "127.0.0.1"), (3001, "::1")] {
        assert_eq!(ns.expose(exposure("web", port)).await.get("/").await.ok().json()["address"], address);
    }

    // The agent's port is no way round the proxy.
    let tunnel = Site::of_pod(&ns.pod("web"), 17777);
    let answer =
        tunnel.raw("CONNECT localhost:3000 HTTP/1.1\r\nhost: localhost:3000\r\nconnection: close\r\n\r\n").await;
    assert!(answer.starts_with("HTTP/1.1 407"), "{answer}");
}

#[tokio::test]
async fn a_request_sent_while_the_app_restarts_on_all_addresses_is_served() {
    let (ns, site) = echo_site("rebind").await;
    let boot = site.boot().await;
    site.get("/rebind?close=3000&open=0.0.0.0:3000&gap=700").await.ok();
    // A failed bind would have ended the process.
    assert_eq!(site.post("/gap", "").await.ok().json()["boot"], boot);
    assert!(ns.pod("web").log("app").await.contains("listening on 0.0.0.0:3000"));
    assert_eq!(site.times_seen("/gap").await, 1);
}

#[tokio::test]
async fn a_port_where_nothing_listens_any_more_gives_502_after_two_seconds() {
    let (_ns, site) = echo_site("silent").await;
    site.get("/rebind?close=3000").await.ok();
    let start = Instant::now();
    let reply = site.get("/").await.is_own(502, "not-listening");
    assert!((secs(2)..secs(15)).contains(&start.elapsed()), "{:?}", start.elapsed());
    assert_eq!(reply.json()["error"]["code"], "NOT_LISTENING");
}

#[tokio::test]
async fn a_connection_closed_as_it_is_reused_fails_no_get_and_repeats_no_post() {
    let (_ns, site) = echo_site("reuse").await;
    let site = site.through(&release::proxies().await[0]);
    // All on one connection, so that each request follows the last before a kept connection is dropped as idle.
    let request = |line: &str, more: &str| format!("{line} HTTP/1.1\r\nhost: {}\r\n{more}\r\n", site.authority);
    let round =
        ["GET /doom", "GET /get", "GET /doom", "POST /doom", "POST /post"].map(|line| request(line, "")).concat();
    let answers = site.raw(&(round.repeat(10) + &request("GET /", "connection: close\r\n"))).await;
    assert_eq!(answers.matches("HTTP/1.1 200 OK").count(), 51, "{answers}");
    assert!(site.times_seen("/get").await > 10, "no doomed connection was reused");
    assert_eq!(site.times_seen("/post").await, 10);

    site.post("/hang-up", "").await.is_own(502, "unreachable");
    assert_eq!(site.times_seen("/hang-up").await, 1);
}

/// Straight at the proxy, since Traefik itself cuts one now and then: see docs/gateways.md.
#[tokio::test]
async fn chunked_answers_to_posts_arrive_whole() {
    let (_ns, site) = echo_site("chunked").await;
    let site = site.through(&release::proxies().await[0]);
    let post =
        |more| format!("POST /sink HTTP/1.1\r\nhost: {}\r\ncontent-length: 7\r\n{more}\r\npayload", site.authority);
    let answers = site.raw(&(post("").repeat(199) + &post("connection: close\r\n"))).await;
    assert_eq!(answers.matches("\r\n7\r\n0\r\n\r\n").count(), 200, "{answers}");
}

#[tokio::test]
async fn no_kept_connection_leads_to_a_replaced_pod() {
    let ns = Namespace::create("pool").await;
    // The old app goes on answering on its connections until the grace period ends.
    ns.apply(sandbox("web").env("IGNORE_SIGTERM", "1")).await;
    let site = ns.expose(exposure("web", 3000)).await;
    let ways: Vec<_> = release::proxies().await.iter().map(|proxy| site.through(proxy)).collect();
    let before = join_all(ways.iter().map(Site::boot)).await;

    ns.pod("web").delete().await;
    ns.sandbox("web").condition("Ready", "False").await;
    for after in join_all(ways.iter().map(Site::boot)).await {
        assert!(!before.contains(&after));
    }
}
