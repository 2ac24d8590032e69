//! Who wakes a sandbox, and who is taken for a browser.

use crate::harness::*;

const JAVA_ACCEPTS: &str = "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2";

#[tokio::test]
async fn robots_and_forgotten_tabs_wake_nothing_and_a_save_is_held_until_the_probe_passes() {
    let ns = Namespace::create("robots").await;
    let probe = json!({"exec": {"command": ["test", "-f", "/tmp/ready"]}, "periodSeconds": 1, "timeoutSeconds": 5});
    let ignore = json!({"paths": ["/api/status"], "userAgents": ["Probe"]});
    let web = ns.apply(sandbox("web").asleep().container("readinessProbe", probe).spec("ignore", ignore)).await;
    let site = ns.expose(exposure("web", 3000)).await;
    let link = ns.porthole(&["expose", "web", "3000", "--access", "token"]).await.ok();
    let linked = Site::new(link.trim());
    let link_path = link.trim().strip_prefix(&linked.url).unwrap();

    let slack = "Slackbot-LinkExpanding 1.0 (+https://api.slack.com/robots)";
    for call in [
        site.get("/").header("user-agent", "Mozilla/5.0 (compatible; Googlebot/2.1)"),
        linked.get(link_path).header("user-agent", slack),
        site.get("/").header("user-agent", "my-probe/1"),
        site.get("/api/status/jobs"),
    ] {
        assert_eq!(call.await.is_own(503, "hibernated").header("x-robots-tag"), "noindex");
    }
    assert_eq!(site.get("/_stcore/health").await.is_own(503, "hibernated").text(), "");
    assert_eq!(site.get("/api/kernels?1766584800000").await.is_own(200, "hibernated").json(), json!([]));
    site.get("/terminals/websocket/1").try_websocket().await.unwrap_err().is_own(503, "hibernated");
    let mut parked = site.get("/_next/hmr?id=1").websocket().await;
    assert!(parked.ping().await);
    web.stays_asleep(secs(1)).await;

    let from_java =
        |site: &Site, target| site.get(target).header("user-agent", "Java/17.0.9").header("accept", JAVA_ACCEPTS);
    let become_ready = async {
        assert_eq!(parked.closed().await, Some(1001));
        ns.pod("web").until("to start", |pod| pod.phase() == "Running").await;
        ns.pod("web").logged("app", "listening", 1).await;
        // Longer than a browser is held.
        let straight = Site::of_pod(&ns.pod("web"), 3000);
        throughout(secs(2), "no request to arrive", async || {
            let seen = straight.get("/seen").await.ok().text();
            if seen.contains("/api/status") || seen.contains("/report") { Err(seen) } else { Ok(()) }
        })
        .await;
        ns.exec("web", "touch /tmp/ready").await.ok();
    };
    let later = async |call: Call| {
        web.phase("Waking").await;
        call.await
    };
    let (saved, plain, by_link, ()) = tokio::join!(
        site.request("PUT", "/api/status").body("my work"),
        later(from_java(&site, "/report")),
        later(from_java(&linked, link_path)),
        become_ready,
    );
    assert_eq!(saved.ok().json()["body"], "my work");
    assert_eq!((plain.ok().json()["url"].take(), by_link.ok().json()["url"].take()), (json!("/report"), json!("/")));

    // Once it has passed, a probe blocks nothing.
    web.phase("Running").await;
    ns.exec("web", "rm /tmp/ready").await.ok();
    ns.pod("web").condition("Ready", "False").await;
    site.get("/").header("user-agent", slack).await.ok();
}
