//! `autoExpose`, on an ordinary sandbox.

use crate::{harness::*, runner::shell};

/// Returns as soon as the port listens.
async fn listen(ns: &Namespace, port: u16) {
    shell(ns, "web", &format!("busybox httpd -p 127.0.0.1:{port} -h /etc")).await.ok();
}

#[tokio::test]
async fn a_port_is_served_once_it_listens_within_the_limit_and_a_revoked_one_stays_closed() {
    let ns = Namespace::create("auto").await;
    let idle = sandbox("web").command(&["sleep", "infinity"]).spec("runner", true);
    let web = ns.apply(idle.spec("autoExpose", "public").spec("maxExposures", 2)).await;
    let id = web.ready().await.text("/status/id").to_owned();
    let fetch = async |port: u16| release::site(&format!("{port}-{id}")).await.get("/passwd").await;
    for port in [3000, 3001] {
        listen(&ns, port).await;
        assert!(fetch(port).await.ok().text().starts_with("root:"));
    }
    listen(&ns, 3002).await;
    assert!(fetch(3002).await.is(502).text().contains("all the exposures that it may"));
    let listed = ns.porthole(&["list", "web", "-o", "json"]).await.json();
    let origins: Vec<_> = listed.as_array().unwrap().iter().map(|exposure| exposure.text("/origin")).collect();
    assert_eq!(origins, ["auto", "auto"]);

    ns.exposure("web-3000-auto").patch_spec(json!({"revoked": {}})).await;
    fetch(3002).await.ok();
    fetch(3000).await.is(404);

    web.patch_spec(json!({"autoExpose": "Disabled"})).await;
    ns.exposure("web-3001-auto").gone().await;
    ns.exposure("web-3000-auto").phase("Revoked").await;
}
