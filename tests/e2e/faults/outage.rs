//! The Kubernetes API out of reach.

mod alone {
    use tokio::time::{sleep, timeout};

    use crate::{
        faults::{rounds, saboteur::Saboteur, traffic::Traffic},
        harness::*,
        pause::pausable,
    };

    const IDLE_TIMEOUT: &str = "8s";
    /// Longer than two idle timeouts, and than the lease of the controller.
    const OUTAGE: Duration = secs(20);

    async fn api_answers() -> Result<(), String> {
        let answer = timeout(secs(2), cluster::request("GET", "/readyz", &Value::Null)).await;
        answer.map_err(|_| "no answer")?.map(drop).map_err(|refusal| refusal.message)
    }

    /// The fault undoes itself. Dropping this waits for that, so that a failed test can still clean up.
    struct Outage;

    impl Outage {
        /// A paused server leaves requests hanging. One that is shut down refuses them, and forgets its watches.
        async fn begin(saboteur: &Saboteur<'_>, server: &Object, paused: bool) -> Self {
            let (pid, seconds) = (saboteur.pid(server, "kube-apiserver").await, OUTAGE.as_secs());
            let (folder, file) = ("/proc/1/root/etc/kubernetes", "kube-apiserver.yaml");
            let script = if paused {
                format!("kill -STOP {pid}; sleep {seconds}; kill -CONT {pid}")
            } else {
                format!("cd {folder}; mv manifests/{file} .; sleep {seconds}; mv {file} manifests")
            };
            // The second lets `kubectl exec` finish.
            saboteur.detach(&format!("sleep 1; {script}")).await;
            let outage = Self;
            eventually("the API to go", async || api_answers().await.err().ok_or("it answers".into())).await;
            outage
        }

        async fn end() {
            eventually_within(secs(240), "the API to return", api_answers).await;
        }
    }

    impl Drop for Outage {
        fn drop(&mut self) {
            cluster::clean_up(Self::end);
        }
    }

    #[tokio::test]
    async fn sandboxes_in_use_are_served_through_it_and_stay_awake_after_it() {
        let servers = cluster::list(kind::POD, "kube-system", "component=kube-apiserver").await;
        assert_eq!(servers.len(), 1, "this test needs a cluster whose one API server is a static pod");
        let server = Object::new(kind::POD, "kube-system", servers[0].name());

        for round in rounds() {
            let (ns, paused) = (Namespace::create("outage").await, round % 3 != 2);
            let start = async |name, asleep| {
                ns.apply(if asleep { sandbox(name).asleep() } else { sandbox(name) }).await;
                ns.expose(exposure(name, 3000)).await
            };
            let dozing = async {
                let sandbox = ns.apply(pausable("dozing")).await;
                let site = ns.expose(exposure("dozing", 3000)).await;
                sandbox.pause().await;
                site
            };
            let (dozing, busy, late, _, asleep, saboteur) = tokio::join!(
                dozing,
                start("busy", false),
                start("late", false),
                start("unused", false),
                start("asleep", true),
                Saboteur::idle(&ns, &server),
            );
            let busy = Traffic::start(&busy);
            for idles in [ns.exposure("busy-3000"), ns.sandbox("busy"), ns.sandbox("late"), ns.sandbox("unused")] {
                idles.patch_spec(json!({"idleTimeout": IDLE_TIMEOUT})).await;
                idles.ready().await;
            }
            // Until the API goes. Its next visitor then finds it idle by the record.
            let early = Traffic::start(&late);
            let outage = Outage::begin(&saboteur, &server, paused).await;
            early.was_flawless().await;
            sleep(secs(9)).await;
            let (traffic, held) = (Traffic::start(&late), tokio::spawn(asleep.post("/held", "").into_future()));
            dozing.get("/").await.ok();
            api_answers().await.expect_err("the outage was too short");
            Outage::end().await;
            drop(outage);

            // Once this one sleeps, the controller has judged them all.
            ns.sandbox("unused").phase("Hibernated").await;
            ns.pod("unused").gone().await;
            tokio::join!(busy.was_flawless(), traffic.was_flawless());

            ns.sandbox("dozing").resumed().await;

            // A wake needs the API. A restart can take longer than a request is held.
            let held = held.await.unwrap();
            let delivered = paused || held.status == 200;
            drop(if delivered { held.ok() } else { held.is_own(503, "waking") });
            assert_eq!(asleep.times_seen("/held").await, usize::from(delivered));
            release::settled().await;
        }
    }
}
