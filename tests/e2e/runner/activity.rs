//! Work keeps a sandbox awake, and idling does not.

use bytes::Bytes;
use futures::stream;

use super::{files, shell, workbench};
use crate::{fronts::user::User, harness::*};

const IDLE: u64 = 8;
/// Well past the idle timeout.
const BUSY: u64 = 13;

/// Shows that the sandbox outlasts its idle timeout during `work`, and hibernates after it.
async fn keeps_awake(busy_above: &str, work: impl AsyncFnOnce(&Namespace)) {
    let ns = Namespace::create("work").await;
    let web = ns.apply(workbench("web").spec("busyAbove", busy_above)).await;
    // What must not keep it awake: a quiet server that logs, and a shell at its prompt that somebody has open.
    ns.porthole(&["exec", "web", "--detach", "--", "sh", "-c", "while sleep 2; do echo quiet; done"]).await.ok();
    let mut prompt = ns.porthole(&["exec", "web", "-it", "--", "sh"]).spawn();
    prompt.send("echo").await;
    prompt.line().await;
    let pod = ns.pod("web").get().await;

    web.patch_spec(json!({"idleTimeout": IDLE})).await;
    work(&ns).await;
    let status = web.get().await;
    assert_eq!(status["status"]["pod"]["uid"], pod.uid(), "it slept meanwhile: {}", status.summary());
    web.phase("Hibernated").await;
}

async fn in_background(ns: &Namespace, options: &[&str], script: &str) {
    ns.porthole(&["exec", "web", "--detach"]).args(options).args(&["--", "sh", "-c", script]).await.ok();
    tokio::time::sleep(secs(BUSY)).await;
}

#[tokio::test]
async fn commands_terminals_transfers_and_cpu_use_each_keep_a_sandbox_awake() {
    let sleep = format!("sleep {BUSY}");
    let waited_for = keeps_awake("0", async |ns| drop(shell(ns, "web", &sleep).await.ok()));
    let by_kubectl = keeps_awake("0", async |ns| drop(ns.exec("web", &sleep).await.ok()));
    let printing = format!("for second in $(seq {BUSY}); do echo working; sleep 1; done");
    let terminal = keeps_awake("0", async |ns| in_background(ns, &["-t"], &printing).await);
    // The share that it asks for, since a busy node gives it little more.
    let spinning = format!("timeout {BUSY} sh -c 'while :; do :; done'");
    let computing = keeps_awake("15m", async |ns| in_background(ns, &[], &spinning).await);
    let transfer = keeps_awake("0", async |ns| {
        let drip = stream::unfold(0, async |sent| {
            tokio::time::sleep(secs(1)).await;
            (sent < BUSY).then_some((Bytes::from(vec![0; 8192]), sent + 1))
        });
        User::editor(ns).await.call("PUT", &files::at("/tmp/slow")).body_stream(drip).await.ok();
    });
    tokio::join!(waited_for, by_kubectl, terminal, computing, transfer);
}
