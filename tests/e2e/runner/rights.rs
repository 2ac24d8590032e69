//! Who reaches a runner.

use super::workbench;
use crate::{
    fronts::{
        refused,
        user::{self, User},
    },
    harness::*,
};

#[tokio::test]
async fn only_a_caller_who_may_exec_reaches_a_runner() {
    let ns = Namespace::create("runner-rights").await;
    ns.apply(sandbox("plain").asleep()).await;
    ns.apply(workbench("web")).await.ready().await;
    let no_runner = ns.porthole(&["exec", "plain", "--", "true"]).await;
    assert!(no_runner.code == 4 && no_runner.stderr.contains("NO_RUNNER"), "{no_runner:?}");

    let tenant = User::tenant(&ns).await;
    let run = json!({"command": ["touch", "/tmp/reached"]});
    assert!(
        refused(tenant.post("/web/exec", run.clone()).await, 403, "FORBIDDEN").text("/message").contains("pods/exec")
    );
    for (method, path) in [
        ("GET", "/web/processes"),
        ("GET", "/web/processes/a/output"),
        ("DELETE", "/web/processes/a"),
        ("GET", "/web/files?path=/etc/passwd"),
        ("PUT", "/web/files?path=/tmp/reached"),
        ("DELETE", "/web/files?path=/etc/passwd"),
    ] {
        refused(tenant.call(method, path).await, 403, "FORBIDDEN");
    }
    refused(tenant.call("GET", "/web/processes/a/attach").try_websocket().await.unwrap_err(), 403, "FORBIDDEN");
    let arguments = json!({"sandbox": "web", "command": run["command"]});
    let tool = json!({"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "sandbox_exec", "arguments": arguments}});
    let by_mcp = tenant.api.request("POST", "/mcp").header("accept", "application/json, text/event-stream");
    let by_mcp = by_mcp.header("authorization", &format!("Bearer {}", tenant.token)).json(&tool).await.ok().text();
    assert!(by_mcp.contains("FORBIDDEN"), "{by_mcp}");
    let config = user::kubeconfig(&tenant.token, &ns).await;
    for command in [
        &["exec", "web", "--", "true"][..],
        &["ps", "web"],
        &["cp", "README.md", "web:/tmp/reached"],
        &["connect", "web", "22"],
    ] {
        let output = porthole(&["--kubeconfig", user::path(&config)]).args(command).await;
        assert_eq!(output.code, 5, "{output:?}");
    }

    // It has no port to expose, the guest API has no way to it, and the agent wants a ticket even from its own pod.
    let guest = Site::of_pod(&ns.pod("web"), 7777);
    let ports = eventually("the guest API", async || guest.get("/v1/self/ports").try_send().await?.having(200)).await;
    assert_eq!(ports.json(), json!([]));
    let status_of =
        async |curl: &str| ns.exec("web", &format!("curl -s -o /dev/null -w '%{{http_code}}' {curl}")).await.stdout;
    assert_eq!(status_of("-d {} 127.0.0.1:7777/process.Process/List").await, "404");
    assert_eq!(status_of("-X CONNECT --request-target runner:0 127.0.0.1:17777").await, "407");
    ns.exec("web", "test ! -e /tmp/reached").await.ok();
}
