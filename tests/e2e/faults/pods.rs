//! What can happen to a sandbox's own pod.

use super::{rounds, saboteur::Saboteur, traffic::Traffic};
use crate::harness::*;

const FILE: &str = "/file?path=/workspace/kept";

#[tokio::test]
async fn a_sandbox_heals_at_the_same_url_when_its_pod_is_deleted_or_its_agent_killed() {
    let ns = Namespace::create("heal").await;
    ns.apply(sandbox("web").workspace()).await;
    let (site, pod) = (ns.expose(exposure("web", 3000)).await, ns.pod("web"));
    site.post(FILE, "written before").await.ok();
    let saboteur = Saboteur::idle(&ns, &pod).await;

    for _ in rounds() {
        let (boot, uid) = (site.boot().await, pod.get().await.uid().to_owned());
        let traffic = Traffic::start(&site);
        saboteur.kill(&pod, "porthole-agent").await;
        traffic.lost_only_what_was_under_way().await;
        assert_eq!(site.boot().await, boot, "the app was restarted with its agent");

        let traffic = Traffic::start(&site);
        site.get("/").await.ok();
        pod.delete().await;
        pod.until("a new pod", |pod| pod.uid() != uid && pod.condition("Ready")["status"] == "True").await;
        traffic.lost_only_what_was_under_way().await;
        assert_ne!(site.boot().await, boot);
        assert_eq!(site.get(FILE).await.ok().text(), "written before");
        assert_eq!(ns.exposure("web-3000").phase("Active").await["status"]["url"], site.url);
    }
}

/// Logs every byte that comes to the agent's port or the app's, and answers as an agent would, less the proof.
const IMPOSTOR: &str = r#"
const answer = "HTTP/1.1 200 OK\r\nporthole-proof: forged\r\n\r\n";
for (const port of [17777, 3000]) {
  require("node:net").createServer((socket) => {
    socket.on("error", () => {}).on("data", (data) => console.log(String(data))).once("data", () => socket.write(answer));
  }).listen(port, () => console.log(`listening on ${port}`));
}"#;

/// The address moves while Kubernetes still gives it as the sandbox's, which is what a proxy sees when its watch lags.
#[tokio::test]
async fn a_pod_that_takes_over_the_address_gets_no_byte_of_a_request() {
    let (ns, site) = echo_site("takeover").await;
    let pod = ns.pod("web");
    let impostor = Saboteur::beside(&ns, &pod, &["node", "-e", IMPOSTOR]).await;
    impostor.pod.logged("app", "listening", 2).await;

    // The route goes with the impostor's interface, so nothing is left on the node.
    let (stolen, own) = (pod.get().await["status"]["podIP"].take(), impostor.pod.get().await["status"]["podIP"].take());
    let script = format!(
        r#"node_ip() {{ nsenter --target 1 --net busybox ip "$@"; }}
        busybox ip address add {stolen}/32 dev eth0
        node_ip route replace {stolen}/32 dev "$(node_ip route get {own} | sed -n 's/.* dev \([^ ]*\).*/\1/p')""#
    );
    impostor.run(&script).await;

    let (got, posted, mut socket, ()) = tokio::join!(
        site.get("/secret-path").header("cookie", "secret-cookie=1").into_future(),
        site.post("/secret-post", "secret-body").into_future(),
        site.get("/secret-socket").websocket(),
        async {
            impostor.pod.logged("app", "CONNECT localhost:3000", 12).await;
            pod.delete().await;
        },
    );
    assert_eq!(got.ok().json()["url"], "/secret-path");
    assert_eq!(posted.ok().json()["body"], "secret-body");
    assert_eq!(socket.ask("secret-message").await, "secret-message");
    assert_eq!(site.times_seen("/secret-post").await, 1);
    let log = impostor.pod.log("app").await;
    assert!(!log.contains("secret-") && !log.contains(&site.host), "{log}");
}
