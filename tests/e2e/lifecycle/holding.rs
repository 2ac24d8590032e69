//! The bounds on held requests: how long, and how many.

use crate::harness::*;

#[tokio::test]
async fn a_navigation_gets_202_after_two_seconds_and_anything_else_503_at_the_wake_timeout() {
    let ns = Namespace::create("held").await;
    let web = ns.apply(sandbox("web").asleep().gated()).await;
    let site = ns.expose(exposure("web", 3000)).await;

    let timed = async |call: Call| {
        let start = Instant::now();
        (call.await, start.elapsed())
    };
    let form = site.post("/undelivered", "a=1").navigate();
    let (page, fetch, form) =
        tokio::join!(timed(site.get("/undelivered").navigate()), timed(site.get("/undelivered")), timed(form));
    assert_eq!(page.0.is_own(202, "waking").header("retry-after"), "2");
    assert!((secs(2)..secs(15)).contains(&page.1), "{:?}", page.1);
    // A 202 would tell the browser that its form had been taken.
    for (reply, waited) in [fetch, form] {
        assert!(reply.is_own(503, "waking").header("retry-after").parse::<u32>().is_ok());
        assert!((secs(30)..secs(45)).contains(&waited), "{waited:?}");
    }

    assert_eq!(web.get().await.phase(), "Waking");
    ns.pod("web").open_gate().await;
    assert_eq!(site.times_seen("/undelivered").await, 0);
}

mod alone {
    use super::*;

    async fn holds(proxy: &Object, count: usize) {
        eventually(&format!("{count} held requests"), async || {
            let metrics = Site::of_pod(proxy, 9090).get("/metrics").await.ok().text();
            let line = metrics.lines().find(|line| line.starts_with("porthole_held_requests ")).unwrap();
            if line == format!("porthole_held_requests {count}") { Ok(()) } else { Err(line.into()) }
        })
        .await;
    }

    /// Two promises share this test because each needs an upgrade, and upgrades are slow.
    #[tokio::test]
    async fn an_upgrade_keeps_running_pods_and_its_new_bounds_on_held_requests_apply() {
        let (ns, running) = echo_site("bounds").await;
        let boot = running.boot().await;
        let _restore = release::upgrade(json!({
            "proxy": {"maxHeldPerSandbox": 2, "maxHeld": 3, "wakeTimeout": "80s"},
            "agent": {"resources": {"requests": {"cpu": "7m"}}},
        }))
        .await;

        let proxy = &release::proxies().await[0];
        let sleeper = async |name| {
            ns.apply(sandbox(name).asleep().gated()).await;
            ns.expose(exposure(name, 3000)).await.through(proxy)
        };
        let (a, b) = tokio::join!(sleeper("a"), sleeper("b"));
        let hold = |site: &Site, target| tokio::spawn(site.post(target, "body").into_future());
        let (kept, hangs_up) = (hold(&a, "/kept"), hold(&a, "/abandoned"));
        holds(proxy, 2).await;
        assert!(!a.get("/").await.is_own(503, "overloaded").header("retry-after").is_empty());

        let _third = hold(&b, "/");
        holds(proxy, 3).await;
        b.get("/").await.is_own(503, "overloaded");
        assert_eq!(running.through(proxy).boot().await, boot);

        hangs_up.abort();
        holds(proxy, 2).await;
        let successor = hold(&a, "/successor");
        holds(proxy, 3).await;
        ns.pod("a").open_gate().await;
        for request in [kept, successor] {
            request.await.unwrap().ok();
        }
        assert_eq!(a.times_seen("/abandoned").await, 0);

        let agent = async |pod| ns.pod(pod).get().await["spec"]["containers"][1]["resources"].take();
        assert_ne!(agent("a").await, agent("web").await, "the upgrade should have changed the agent of new pods");
        assert_eq!(running.boot().await, boot);
    }
}

#[tokio::test]
async fn an_app_that_is_exposed_while_it_boots_has_its_requests_held() {
    let ns = Namespace::create("slow-boot").await;
    ns.apply(sandbox("web").env("BOOT_DELAY", "12000")).await.phase("Running").await;
    let url = ns.porthole(&["expose", "web", "3000"]).await.ok();
    assert_eq!(ns.pod("web").log("app").await, "", "it has booted already");
    Site::new(url.trim()).post("/first", "").await.ok();
}

/// Vite does the like, but too briefly to be hit on purpose.
#[tokio::test]
async fn a_held_read_outlasts_a_listener_that_only_tries_the_port() {
    let false_start = "
        const app = http.createServer((_, reply) => reply.end('started'));
        const trial = net.createServer((socket) => socket.on('error', () => {}).on('data', () => {
            trial.close();
            socket.resetAndDestroy();
            app.listen(3000);
        }));
        trial.listen(3000);";
    let ns = Namespace::create("false-start").await;
    ns.apply(sandbox("web").asleep().command(&["node", "-e", false_start])).await;
    let site = ns.expose(exposure("web", 3000)).await;
    assert_eq!(site.get("/").await.ok().text(), "started");
}
