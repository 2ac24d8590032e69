//! What cannot be paused or shrunk is said on the Sandbox, and restarts nothing.

use super::{assert_never_restarted, pausable};
use crate::{
    fronts::{refused, user::User},
    harness::*,
};

async fn paused_because(sandbox: &Object, reason: &str) -> String {
    let seen = sandbox.until(reason, |sandbox| sandbox.condition("Paused")["reason"] == reason).await;
    seen.condition("Paused").text("/message").into()
}

#[tokio::test]
async fn a_liveness_probe_refuses_a_pause_and_another_users_process_runs_on() {
    let ns = Namespace::create("obstacles").await;
    let idle = |name| pausable(name).command(&["sleep", "infinity"]).pod_spec("terminationGracePeriodSeconds", 1);
    let probed = ns.apply(idle("probed").container("livenessProbe/exec/command", json!(["true"]))).await;
    let other = json!({
        "name": "db", "image": environment::toolbox_image(), "imagePullPolicy": "IfNotPresent",
        "command": ["tail", "-f", "/dev/null"], "securityContext": {"runAsUser": 999},
    });
    let mixed = ns.apply(idle("mixed").restricted().with_container(other)).await;
    let user = User::tenant(&ns).await;

    assert!(paused_because(&probed, "LivenessProbe").await.contains("container app"));
    let error = refused(user.post("/probed/pause", json!({})).await, 409, "CANNOT_PAUSE");
    assert!(error.text("/message").contains("livenessProbe"), "{error}");

    mixed.phase("Running").await;
    let view = user.post("/mixed/pause", json!({})).await.ok().json();
    assert!(view["paused_at"].is_string() && view.text("/message").contains("run on (tail)"), "{view}");
    assert!(mixed.get().await["status"]["pod"]["fullRequests"].is_null());
    user.post("/mixed/wake", json!({})).await.ok();
    mixed.resumed().await;
    join_all([&ns.pod("probed"), &ns.pod("mixed")].map(assert_never_restarted)).await;
}

#[tokio::test]
async fn a_pod_shrinks_to_its_limit_range_and_runs_on_while_a_quota_withholds_its_requests() {
    let ns = Namespace::create("shrink").await;
    let range = json!([{"type": "Container", "min": {"cpu": "10m"}}]);
    ns.apply(manifest("v1", "LimitRange", "least").spec("limits", range)).await;
    let web = ns.apply(pausable("web").container("resources/requests/cpu", "60m")).await;
    let (site, pod) = (ns.expose(exposure("web", 3000)).await, ns.pod("web"));
    web.pause().await;
    pod.allocated("10m").await;

    let quota = ns.apply(manifest("v1", "ResourceQuota", "tight").spec("hard", json!({"requests.cpu": "50m"}))).await;
    quota.until("its count", |quota| quota["status"]["used"]["requests.cpu"].is_string()).await;
    site.get("/").await.ok();
    assert!(paused_because(&web, "ResizeRefused").await.contains("exceeded quota"));
    site.get("/").await.ok();
    quota.delete().await;
    pod.allocated("60m").await;
    web.until("no obstacle", |web| web.condition("Paused").is_null()).await;
    assert_never_restarted(&pod).await;
}
