//! The headers that the app sees, and those of its answers that are rewritten.

use crate::harness::*;

const LOCAL: &str = "http://localhost:3000";
const FORWARDING: [&str; 6] =
    ["forwarded", "x-forwarded-host", "x-forwarded-proto", "x-forwarded-port", "x-forwarded-scheme", "x-forwarded-ssl"];

/// The request's headers as they reached the app.
async fn arriving(call: Call) -> Value {
    call.await.ok().json()["headers"].take()
}

/// What the client gets when the app answers with this header.
async fn returning(site: &Site, name: &str, value: &str) -> String {
    site.get(&respond(&[("header", &format!("{name}:{value}"))])).await.ok().header(name).into()
}

#[tokio::test]
async fn the_app_sees_one_consistent_local_request() {
    let (_ns, site) = echo_site("local").await;
    let from_its_page = |call: Call| call.header("origin", &site.url).header("referer", &format!("{}/a?b", site.url));
    let plain = arriving(from_its_page(site.post("/", ""))).await;
    let over_http2 = arriving(from_its_page(site.post("/", "").http2())).await;
    let upgrade = from_its_page(site.get("/")).websocket().await.describe().await["headers"].take();
    for seen in [plain, over_http2, upgrade] {
        assert_eq!(seen["host"], "localhost:3000");
        assert_eq!(seen["origin"], LOCAL);
        assert_eq!(seen["referer"], format!("{LOCAL}/a?b"));
        assert_eq!(seen["x-porthole-url"], site.url);
        assert!(FORWARDING.iter().all(|name| seen[name].is_null()), "{seen}");
    }
}

#[tokio::test]
async fn only_the_exposures_own_origin_is_made_local_and_a_loopback_one_is_refused() {
    let (_ns, site) = echo_site("origin").await;
    let bare = arriving(site.post("/", "")).await;
    assert!(bare["origin"].is_null() && bare["referer"].is_null(), "{bare}");

    let (host, url) = (&site.host, &site.url);
    let near_misses = [format!("http://{}", site.authority), format!("https://{host}.test"), format!("{url}0")];
    // Envoy itself drops a Referer that is no valid URL.
    let straight = site.through(&release::proxies().await[0]);
    for other in near_misses.iter().map(String::as_str).chain(["https://other.test", "null"]) {
        let seen =
            arriving(straight.post("/", "").header("origin", other).header("referer", &format!("{other}/a"))).await;
        assert_eq!((seen.text("/origin"), seen.text("/referer")), (other, format!("{other}/a").as_str()));
    }

    for loopback in [LOCAL, "http://127.0.0.1:3000", "http://[::1]:3000"] {
        let from_a_browser = |call: Call| call.header("origin", loopback).header("sec-fetch-site", "cross-site");
        from_a_browser(site.post("/refused", "")).await.is_own(403, "forbidden");
        site.get("/refused").header("origin", loopback).try_websocket().await.unwrap_err().is_own(403, "forbidden");
    }
    assert_eq!(site.times_seen("/refused").await, 0);
}

#[tokio::test]
async fn what_a_client_claims_about_forwarding_never_reaches_the_app() {
    let (_ns, site) = echo_site("forwarded").await;
    let claiming = |site: &Site, addresses: &str| {
        let call = FORWARDING.iter().fold(site.get("/"), |call, name| call.header(name, "claimed"));
        call.header("x-porthole-url", "claimed").header("x-forwarded-for", addresses)
    };
    let seen = arriving(claiming(&site, "198.51.100.1")).await;
    assert!(!seen.to_string().contains("claimed"), "{seen}");
    assert_eq!(seen["x-forwarded-for"], arriving(site.get("/")).await.text("/x-forwarded-for"));

    // As from a gateway that appends the client's address to whatever the client sent.
    let seen = arriving(claiming(&site.through(&release::proxies().await[0]), "198.51.100.1, 203.0.113.7")).await;
    assert!(!seen.to_string().contains("claimed"), "{seen}");
    assert_eq!(seen["x-forwarded-for"], "203.0.113.7");
}

#[tokio::test]
async fn local_addresses_in_an_answers_headers_become_public_and_bodies_stay() {
    let (_ns, site) = echo_site("location").await;
    for local in [LOCAL, "http://127.0.0.1:3000"] {
        assert_eq!(returning(&site, "location", &format!("{local}/a?b#c")).await, format!("{}/a?b#c", site.url));
        assert_eq!(returning(&site, "access-control-allow-origin", local).await, site.url);
    }
    for other in
        ["/a", "http://localhost:30001/", "http://localhost:3001/", "https://other.test/?to=http://localhost:3000"]
    {
        assert_eq!(returning(&site, "location", other).await, other);
    }
    assert_eq!(returning(&site, "access-control-allow-origin", "*").await, "*");
    assert_eq!(site.get(&respond(&[("body", LOCAL)])).await.ok().text(), LOCAL);

    for status in [302, 404, 500, 503] {
        let reply = site.get(&respond(&[("status", &status.to_string()), ("body", "the app's own")])).await.is(status);
        assert_eq!((reply.text().as_str(), reply.header("x-sandbox-status")), ("the app's own", ""));
    }
}

#[tokio::test]
async fn with_a_public_host_header_the_app_sees_the_public_request() {
    let ns = Namespace::create("public-host").await;
    ns.apply(sandbox("web")).await;
    let site = ns.expose(exposure("web", 3000).spec("hostHeader", "Public")).await;
    let call = || site.get("/").header("origin", &site.url).header("x-forwarded-host", "claimed");
    for seen in [arriving(call()).await, call().websocket().await.describe().await["headers"].take()] {
        assert_eq!(seen["host"], site.authority);
        assert_eq!(seen["origin"], site.url);
        assert_eq!(seen["x-forwarded-host"], site.authority);
        assert_eq!(seen["x-forwarded-proto"], "https");
        assert!(seen["x-forwarded-for"].is_string(), "{seen}");
    }
}

#[tokio::test]
async fn targets_and_cookies_pass_byte_for_byte() {
    let (_ns, site) = echo_site("bytes").await;
    assert_eq!(site.get("/a%2Fb?x=%2520").await.ok().json()["url"], "/a%2Fb?x=%2520");
    // The gateway tidies these itself.
    let straight = site.through(&release::proxies().await[0]);
    for target in ["//a/../b/./c", "/a?x=1;y=2", "/a?", "/%e2%82%AC%zz"] {
        assert_eq!(straight.get(target).await.ok().json()["url"], target);
    }

    let cookies: Vec<_> = (0..8).map(|index| format!("c{index}={}", "v".repeat(4096))).collect();
    let cookies = cookies.join("; ");
    assert_eq!(arriving(site.get("/").header("cookie", &cookies)).await["cookie"], cookies);
    assert_eq!(arriving(site.get("/").header("cookie", &cookies).http2()).await["cookie"], cookies);

    let set = ["a=1; Path=/; Expires=Wed, 21 Oct 2099 07:28:00 GMT", "b=\"2\"; HttpOnly"];
    let lines = set.map(|cookie| format!("set-cookie:{cookie}"));
    assert_eq!(site.get(&respond(&[("header", &lines[0]), ("header", &lines[1])])).await.ok().all("set-cookie"), set);
}
