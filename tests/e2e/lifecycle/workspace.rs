//! The volume that lasts as long as its Sandbox.

use crate::harness::*;

#[tokio::test]
async fn a_file_in_the_workspace_outlives_every_pod_and_goes_only_with_the_sandbox() {
    let ns = Namespace::create("workspace").await;
    let manifest = sandbox("web").restricted().workspace().spec("workspace/mountPath", "/home/me");
    let web = ns.apply(manifest.clone()).await;
    let site = ns.expose(exposure("web", 3000)).await;
    site.post("/file?path=/home/me/kept", "my work").await.ok();
    site.post("/file?path=/tmp/lost", "scratch").await.ok();

    let mut boot = site.boot().await;
    let mut is_kept_after = async |what: &str| {
        web.ready().await;
        ns.exposure("web-3000").ready().await;
        assert_eq!(site.get("/file?path=/home/me/kept").await.ok().text(), "my work", "after {what}");
        assert_ne!(std::mem::replace(&mut boot, site.boot().await), boot, "{what} kept the pod");
    };

    web.hibernate().await;
    is_kept_after("hibernation").await;
    assert!(site.get("/file?path=/tmp/lost").await.is(500).text().contains("ENOENT"));

    for (field, value, phase) in [("stopped", json!(true), "Stopped"), ("ttl", json!("1s"), "Expired")] {
        web.patch_spec(json!({field: value})).await;
        web.phase(phase).await;
        ns.exposure("web-3000").phase(phase).await;
        ns.pod("web").gone().await;
        web.patch_spec(json!({field: null})).await;
        is_kept_after(phase).await;
    }

    ns.apply(manifest.env("EDITION", "second")).await;
    is_kept_after("an edit").await;

    let claim = ns.object(kind::CLAIM, "web-workspace");
    web.patch_spec(json!({"workspace": null})).await;
    web.ready().await;
    assert!(claim.get().await["metadata"]["deletionTimestamp"].is_null());
    web.delete().await;
    claim.gone().await;
}

#[tokio::test]
async fn a_pod_that_is_slow_to_mount_is_nudged_and_then_serves() {
    let ns = Namespace::create("nudge").await;
    let late = sandbox("web").workspace().pod_spec("volumes", json!([{"name": "late", "configMap": {"name": "late"}}]));
    let web = ns.apply(late.container("volumeMounts", json!([{"name": "late", "mountPath": "/late"}]))).await;
    let is_nudged = |pod: &Value| pod["metadata"]["annotations"]["porthole.dev/nudges"] == "2";
    let nudged = ns.pod("web").until("both nudges", is_nudged).await;

    ns.apply(manifest("v1", "ConfigMap", "late").set("data/note", "here")).await;
    assert_eq!(web.phase("Running").await.text("/status/pod/uid"), nudged.uid());
    assert_eq!(ns.expose(exposure("web", 3000)).await.get("/file?path=/late/note").await.ok().text(), "here");
}
