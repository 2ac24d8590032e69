//! Requests that race a pause.

use tokio::time::sleep;

use super::{assert_never_restarted, pausable};
use crate::harness::*;

const CYCLES: usize = 200;

#[tokio::test]
async fn no_request_around_a_pause_fails_or_arrives_twice() {
    let ns = Namespace::create("cycles").await;
    let web = ns.apply(pausable("web")).await;
    let site = ns.expose(exposure("web", 3000)).await;
    let ways: Vec<_> = release::proxies().await.iter().map(|proxy| site.through(proxy)).collect();
    let boot = site.boot().await;

    // Each stays with the app for longer than a pause takes to begin.
    let slow = |name: String| respond(&[("delay", "40"), ("body", &name)]);
    let jitter = || sleep(millis(fastrand::u64(..80)));
    for cycle in 0..CYCLES {
        // Some come after the pause for certain, and the rest before, during or after it.
        let is_late = cycle % 8 == 0;
        if is_late {
            web.pause().await;
        }
        let pause = async {
            jitter().await;
            if !is_late {
                web.ask_for_pause().await;
            }
        };
        let ask = async |call: Call| {
            jitter().await;
            // Well before the sandbox's activity would be written, which would resume it anyway.
            tokio::time::timeout(secs(20), call).await.expect("a pause held a request up").ok()
        };
        let post = ways[cycle % 2].post(&slow(format!("post-{cycle}")), "payload");
        let get = ways[(cycle + 1) % 2].get(&slow(format!("get-{cycle}")));
        let ((), posted, got) = tokio::join!(pause, ask(post), ask(get));
        assert_eq!((posted.text(), got.text()), (format!("post-{cycle}"), format!("get-{cycle}")));
    }

    let seen: Vec<String> = serde_json::from_value(site.get("/seen").await.ok().json()).unwrap();
    assert_eq!(seen.iter().filter(|line| line.contains(" /respond")).count(), 2 * CYCLES);
    assert_eq!(site.boot().await, boot);
    assert_never_restarted(&ns.pod("web")).await;
}
