//! Each part that has a hand in a pause, killed during one.

use super::{pausable, stopped_processes};
use crate::harness::*;

const AGENT: &str = "$(pgrep -f 'porthole agen[t]')";
/// The supervisor is the older of the two.
const RUNNER: &str = "$(pgrep -nf 'porthole runne[r]')";
const RUNNER_AND_SUPERVISOR: &str = "$(pgrep -f 'porthole runne[r]')";

async fn nothing_stays_stopped(ns: &Namespace) {
    eventually("every process to run", async || match stopped_processes(ns, "web").await {
        none if none.is_empty() => Ok(()),
        stopped => Err(stopped),
    })
    .await;
    ns.sandbox("web").resumed().await;
}

#[tokio::test]
async fn killing_the_agent_or_the_runner_leaves_nothing_stopped() {
    let ns = Namespace::create("pause-kills").await;
    let web = ns.apply(pausable("web")).await;
    let site = ns.expose(exposure("web", 3000)).await;
    let boot = site.boot().await;

    for (victim, is_midway) in [(RUNNER, true), (RUNNER, false), (AGENT, true), (AGENT, false)] {
        if is_midway {
            // The record is made before the first process is stopped.
            let ambush =
                format!("pid={victim}; echo; until [ -e /dev/shm/.porthole-paused ]; do :; done; kill -9 $pid");
            let mut ambush = ns.exec("web", &ambush).spawn();
            ambush.line().await;
            web.ask_for_pause().await;
            ambush.finish().await;
        } else {
            web.pause().await;
            ns.exec("web", &format!("kill -9 {victim}")).await.ok();
        }
        nothing_stays_stopped(&ns).await;
        assert_eq!(site.boot().await, boot);
    }

    // Now nothing is left that could resume it.
    let first_pod = web.pause().await["status"]["pod"]["uid"].take();
    ns.exec("web", &format!("kill -9 {RUNNER_AND_SUPERVISOR}")).await.ok();
    web.until("a new pod", |web| web.phase() == "Running" && web["status"]["pod"]["uid"] != first_pod).await;
    assert_ne!(site.boot().await, boot);
}

mod alone {
    use super::*;
    use crate::faults::{dice, rounds, saboteur::Saboteur};

    #[tokio::test]
    async fn a_pause_needs_no_controller_to_end_and_the_next_one_catches_up() {
        let _one = release::scale("controller", 1).await;
        let ns = Namespace::create("pause-controller").await;
        let web = ns.apply(pausable("web")).await;
        let (site, pod) = (ns.expose(exposure("web", 3000)).await, ns.pod("web"));
        let controller = release::pods("controller").await.remove(0);
        let saboteur = Saboteur::idle(&ns, &controller).await;
        let (boot, mut dice) = (site.boot().await, dice());

        for _ in rounds() {
            // At some point between the annotation and the resize.
            let pause = async {
                tokio::time::sleep(millis(dice.u64(..600))).await;
                web.ask_for_pause().await
            };
            let (asked, ()) = tokio::join!(pause, saboteur.kill(&controller, "controller"));
            web.until("the pause", |web| web["status"]["handled"]["pause"] == asked).await;
            pod.allocated("1m").await;

            let none = release::scale("controller", 0).await;
            assert_eq!(site.boot().await, boot);
            site.get("/robots.txt").await.ok();
            assert_eq!(web.get().await.condition("Paused")["status"], "True", "the status cannot have followed");
            drop(none);
            nothing_stays_stopped(&ns).await;
            pod.allocated("20m").await;
        }
    }
}
