//! Time to live, for exposures and for sandboxes.

use chrono::{DateTime, TimeDelta, Utc};

use crate::harness::*;

/// Sets a ttl that ends in about this many seconds, and returns the `expiresAt` that results.
async fn expire_in(object: &Object, seconds: i64) -> DateTime<Utc> {
    let age = Utc::now() - object.get().await.time("/metadata/creationTimestamp");
    object.patch_spec(json!({"ttl": age.num_seconds() + seconds})).await;
    object.until("its new ttl to be seen", Value::is_current).await.time("/status/expiresAt")
}

#[tokio::test]
async fn an_exposure_expires_with_its_streams_and_children_and_a_higher_ttl_revives_it() {
    let (ns, site) = echo_site("ttl").await;
    let exposed = ns.exposure("web-3000");
    let (socket, ticks) = (site.get("/").websocket().await, site.get("/ticks").stream().await);
    let expires_at = expire_in(&exposed, 4).await;

    let ended_at = async |end: BoxFuture<'_, ()>| {
        end.await;
        Utc::now()
    };
    let ends = tokio::join!(ended_at(Box::pin(ticks.ended())), ended_at(Box::pin(async { _ = socket.closed().await })));
    assert!(ends.0 >= expires_at && ends.1 >= expires_at, "{ends:?} are before {expires_at}");
    assert_eq!(site.get("/").await.is_own(410, "expired").json()["error"]["code"], "EXPIRED");
    assert_eq!(exposed.phase_because("Expired", "TtlElapsed").await.condition("Ready")["status"], "False");
    ns.childless("web-3000").await;
    site.get("/").await.is_own(410, "expired");

    expire_in(&exposed, 3600).await;
    exposed.ready().await;
    site.get("/").await.ok();
}

#[tokio::test]
async fn raising_the_ttl_in_time_keeps_the_url_and_its_streams() {
    let (ns, site) = echo_site("extend").await;
    let exposed = ns.exposure("web-3000");
    let mut socket = site.get("/").websocket().await;
    let first_deadline = expire_in(&exposed, 8).await;
    expire_in(&exposed, 3600).await;

    sleep_until(first_deadline + TimeDelta::seconds(1)).await;
    assert_eq!(socket.ask("still here").await, "still here");
    site.get("/").await.ok();
}

#[tokio::test]
async fn an_exposure_with_an_idle_timeout_lasts_while_it_is_used() {
    let ns = Namespace::create("unused").await;
    ns.apply(sandbox("web").listen("127.0.0.1:3000 127.0.0.1:3001")).await;
    // The timeout counts from the exposure's creation, so the app must be up by then.
    ns.expose(exposure("web", 3001)).await;
    let site = ns.expose(exposure("web", 3000).spec("idleTimeout", "6s")).await;
    throughout(secs(9), "answers", async || site.get("/").await.having(200).map(drop)).await;

    ns.exposure("web-3000").phase_because("Expired", "IdleTimeout").await;
    site.get("/").await.is_own(410, "expired");
    assert_eq!(ns.sandbox("web").get().await.phase(), "Running");
}

#[tokio::test]
async fn an_expired_sandbox_is_retained_without_a_pod_or_deleted_as_it_asks() {
    let (ns, site) = echo_site("on-expiry").await;
    let (web, socket) = (ns.sandbox("web"), site.get("/").websocket().await);
    let doomed = ns.apply(sandbox("doomed").asleep().workspace().spec("onExpiry", "Delete")).await;
    ns.expose(exposure("doomed", 3000)).await;
    expire_in(&web, 2).await;
    doomed.patch_spec(json!({"ttl": "3s"})).await;

    assert_eq!(web.phase("Expired").await["status"]["replicas"], 0);
    ns.exposure("web-3000").phase_because("Expired", "SandboxExpired").await;
    socket.closed().await;
    site.get("/").await.is_own(410, "expired");
    for object in [ns.pod("web"), doomed, ns.exposure("doomed-3000"), ns.object(kind::CLAIM, "doomed-workspace")] {
        object.gone().await;
    }
    assert_eq!(web.get().await.phase(), "Expired");
}

#[tokio::test]
async fn a_warning_comes_five_minutes_before_expiry() {
    let ns = Namespace::create("warning").await;
    let web = ns.apply(sandbox("web").asleep().spec("ttl", "5m5s")).await;
    let exposed = ns.apply(exposure("web", 3000).spec("ttl", "5m4s")).await;
    for object in [web, exposed] {
        let warning = object.event("ExpiringSoon").await;
        let notice = object.get().await.time("/status/expiresAt") - warning.time("/lastTimestamp");
        assert!((280..=300).contains(&notice.num_seconds()), "{notice} of notice in {warning}");
        assert_eq!(warning["type"], "Warning");
    }
}

mod alone {
    use super::*;

    #[tokio::test]
    async fn a_url_dies_on_time_without_the_controller_which_catches_up_when_it_starts() {
        let (ns, site) = echo_site("unattended").await;
        let exposed = ns.exposure("web-3000");
        let doomed = ns.apply(sandbox("doomed").asleep().spec("onExpiry", "Delete")).await;
        let doomed_site = ns.expose(exposure("doomed", 3000)).await;
        let ticks = site.get("/ticks").stream().await;
        let ways: Vec<_> = release::proxies().await.iter().map(|proxy| site.through(proxy)).collect();

        // Time for the controller's pods to end, which takes some seconds.
        expire_in(&doomed, 17).await;
        let expires_at = expire_in(&exposed, 18).await;
        let e2b = json!({"startedAt": Utc::now(), "deadline": expires_at});
        let timed = ns.apply(sandbox("timed").asleep().spec("onExpiry", "Delete").spec("e2b", e2b)).await;
        timed.phase("Hibernated").await;
        let no_controller = release::scale("controller", 0).await;
        sleep_until(expires_at - TimeDelta::seconds(2)).await;
        assert!(Utc::now() < expires_at - TimeDelta::seconds(1), "the controller took too long to end");
        site.get("/").await.ok();

        sleep_until(expires_at).await;
        site.get("/").await.is_own(410, "expired");
        ticks.ended().await;
        assert!(Utc::now() < expires_at + TimeDelta::seconds(1));
        for way in ways.iter().chain([&doomed_site]) {
            way.get("/").await.is_own(410, "expired");
        }
        assert_eq!(exposed.get().await.phase(), "Active");
        assert_eq!(doomed.get().await.phase(), "Hibernated");

        drop(no_controller);
        exposed.phase_because("Expired", "TtlElapsed").await;
        doomed.gone().await;
        timed.gone().await;
    }
}
