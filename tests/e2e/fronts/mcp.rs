//! MCP, through the official TypeScript client.

use super::{guest::guest_of, refused, user::User, visit};
use crate::harness::*;

struct Client {
    process: Process,
    tools: Vec<String>,
    definitions: Vec<Value>,
}

impl Client {
    /// The negotiation is `legacy`, with an `initialize` handshake, or `auto`, which takes the newest protocol.
    async fn connect(negotiation: &str, arguments: &[&str]) -> Self {
        let mut process = script("mcp.mjs", arguments).await.env("MCP_NEGOTIATION", negotiation).spawn();
        let tools: Vec<Value> = serde_json::from_str(&process.line().await).unwrap();
        Self { process, tools: tools.iter().map(|tool| tool.text("/name").into()).collect(), definitions: tools }
    }

    fn destructive_tools(&self) -> Vec<&str> {
        let destructive = self.definitions.iter().filter(|tool| tool["annotations"]["destructiveHint"] == true);
        destructive.map(|tool| tool.text("/name")).collect()
    }

    /// Asserts that Google's SDK converts every tool, with all of its arguments.
    async fn suits_gemini(&self) {
        let converted = python("gemini_tools.py", &[]).stdin(json!(self.definitions).to_string()).await.json();
        for tool in &self.definitions {
            for argument in tool["inputSchema"]["properties"].as_object().unwrap().keys() {
                let schema = &converted[tool.text("/name")]["parameters"]["properties"][argument];
                let is_typed = schema["type"].is_string() || schema["any_of"][0]["type"].is_string();
                assert!(is_typed, "{} {argument}: {schema}", tool["name"]);
            }
        }
    }

    async fn try_call(&mut self, tool: &str, arguments: Value) -> Result<Value, Value> {
        self.process.send(&json!([tool, arguments]).to_string()).await;
        let mut result: Value = serde_json::from_str(&self.process.line().await).unwrap();
        if result["isError"] == true {
            Err(serde_json::from_str::<Value>(result.text("/content/0/text")).unwrap()["error"].take())
        } else {
            Ok(result["structuredContent"].take())
        }
    }

    async fn call(&mut self, tool: &str, arguments: Value) -> Value {
        self.try_call(tool, arguments).await.unwrap_or_else(|error| panic!("{tool}: {error}"))
    }
}

/// A port-forward, which lasts as long as the process, and the MCP endpoint behind it.
pub async fn forward(pod: &Object, port: u16) -> (Process, String) {
    let mut process =
        kubectl(&["port-forward", "--address=127.0.0.1", "-n", &pod.namespace, &pod.name, &format!(":{port}")]).spawn();
    let address = process.line().await.split_whitespace().nth(2).unwrap().to_owned();
    (process, format!("http://{address}/mcp"))
}

const APP: &str = "require('http').createServer((request, response) => {
  console.log('asked for', request.url);
  response.end('made by a model');
}).listen(3000, '127.0.0.1');";

/// Returns the exposure.
async fn build_and_show_an_app(client: &mut Client) -> Value {
    client.call("sandbox_write_file", json!({"sandbox": "web", "path": "/app/server.js", "content": APP})).await;
    let start = json!({"sandbox": "web", "command": ["node", "server.js"], "cwd": "/app", "background": true});
    let id = client.call("sandbox_exec", start).await["id"].take();
    let exposed = client.call("sandbox_expose", json!({"sandbox": "web", "port": 3000})).await;
    assert_eq!(visit(exposed.text("/url")).await.ok().text(), "made by a model");

    let log = client.call("sandbox_output", json!({"sandbox": "web", "id": id})).await;
    assert_eq!((log.text("/stdout"), &log["exit_code"]), ("asked for /\n", &Value::Null));
    client.call("sandbox_kill", json!({"sandbox": "web", "id": id})).await;
    let end = client
        .call("sandbox_output", json!({"sandbox": "web", "id": id, "cursor": log["cursor"], "wait_seconds": 25}))
        .await;
    assert_eq!((end.text("/stdout"), &end["exit_code"]), ("", &json!(143)));
    exposed
}

async fn what_is_large_slow_or_binary_stays_small(client: &mut Client) {
    let on_web = |mut arguments: Value| {
        arguments["sandbox"] = "web".into();
        arguments
    };
    let long =
        client.call("sandbox_exec", on_web(json!({"command": "seq 100000 | tee /app/long; cat /bin/true >&2"}))).await;
    let text = long.text("/stdout");
    assert!(
        text.len() < 17_000 && text.starts_with("1\n") && text.ends_with("\n100000\n") && long["truncated"] == true
    );
    assert!(long.text("/stderr").contains("not UTF-8 text"), "{}", long["stderr"]);

    let first = client.call("sandbox_read_file", on_web(json!({"path": "/app/long"}))).await;
    assert_eq!((first.text("/content").len(), &first["next_offset"]), (32_768, &json!(32_768)));
    let binary = client.call("sandbox_read_file", on_web(json!({"path": "/bin/true"}))).await;
    assert_eq!((&binary["binary"], &binary["content"]), (&json!(true), &Value::Null));
    assert_eq!(
        client.call("sandbox_list_files", on_web(json!({"path": "/app"}))).await["entries"][1]["name"],
        "server.js"
    );

    let slow = client.call("sandbox_exec", on_web(json!({"command": "echo begun; sleep 26; echo done"}))).await;
    assert_eq!((slow.text("/stdout"), &slow["exit_code"]), ("begun\n", &Value::Null));
    let rest = client
        .call("sandbox_output", on_web(json!({"id": slow["id"], "cursor": slow["cursor"], "wait_seconds": 25})))
        .await;
    assert_eq!((rest.text("/stdout"), &rest["exit_code"]), ("done\n", &json!(0)));
}

#[tokio::test]
async fn the_host_tools_work_over_standard_input() {
    let ns = Namespace::create("stdio").await;
    let mut client = Client::connect("legacy", &[env!("CARGO_BIN_EXE_porthole"), "mcp", "-n", &ns.name]).await;
    client.suits_gemini().await;
    assert_eq!(
        client.destructive_tools(),
        ["expose", "unexpose", "hibernate", "delete", "exec", "kill", "write_file"]
            .map(|tool| format!("sandbox_{tool}"))
    );
    let web = || json!({"sandbox": "web"});
    let image = environment::toolbox_image();
    client.call("sandbox_create", json!({"name": "web", "image": image, "command": ["sleep", "infinity"]})).await;
    let exposed = build_and_show_an_app(&mut client).await;
    what_is_large_slow_or_binary_stays_small(&mut client).await;
    assert_eq!(exposed["origin"], "mcp");
    assert_eq!(client.call("sandbox_exposures", web()).await["exposures"][0]["url"], exposed["url"]);
    assert!(client.call("sandbox_pause", web()).await["paused_at"].is_string());
    assert_eq!(client.call("sandbox_hibernate", web()).await["status"], "hibernated");
    assert_eq!(client.call("sandbox_list", json!({})).await["sandboxes"][0]["status"], "hibernated");
    assert_eq!(client.call("sandbox_wake", web()).await["status"], "running");

    let error = client.try_call("sandbox_expose", json!({"sandbox": "web", "port": 3000, "ttl": 5})).await.unwrap_err();
    assert!(error["field"] == "ttl" && error.text("/message").contains("ttl_seconds"), "{error}");
    let removed = client.call("sandbox_unexpose", json!({"sandbox": "web", "port": 3000})).await;
    assert_eq!(removed["removed"], json!(["web-3000"]));
    client.call("sandbox_delete", web()).await;
    assert_eq!(client.try_call("sandbox_wake", web()).await.unwrap_err()["code"], "SANDBOX_NOT_FOUND");
    client.process.finish().await;
}

#[tokio::test]
async fn the_host_tools_over_http_keep_to_the_callers_rights() {
    let ns = Namespace::create("mcp").await;
    ns.apply(sandbox("web").asleep()).await;
    let user = User::allowed(&ns, "lister", &["list"]).await;
    let (_forward, url) = forward(&release::pods("api").await[0], 8080).await;
    let mut client = Client::connect("auto", &[&url, &user.token]).await;

    assert!(client.tools.iter().all(|tool| tool.starts_with("sandbox_")), "{:?}", client.tools);
    assert_eq!(client.call("sandbox_list", json!({})).await["sandboxes"][0]["name"], "web");
    let calls = [
        ("sandbox_list", json!({"namespace": "default"})),
        ("sandbox_create", json!({"name": "new", "image": "x"})),
        ("sandbox_expose", json!({"sandbox": "web", "port": 3000})),
        ("sandbox_delete", json!({"sandbox": "web"})),
    ];
    for (tool, arguments) in calls {
        assert_eq!(client.try_call(tool, arguments).await.unwrap_err()["code"], "FORBIDDEN", "{tool}");
    }

    let list = || {
        let call = user.api.request("POST", "/mcp").header("accept", "application/json, text/event-stream");
        call.json(&json!({"jsonrpc": "2.0", "id": 1, "method": "tools/list"}))
    };
    let signed = || list().header("authorization", &format!("Bearer {}", user.token));
    signed().await.ok();
    refused(signed().header("origin", "https://other.test").await, 403, "FORBIDDEN");
    refused(list().await, 401, "UNAUTHENTICATED");
}

#[tokio::test]
async fn the_guest_tools_need_no_credential() {
    let ns = Namespace::create("guest-mcp").await;
    ns.apply(sandbox("web").spec("idleTimeout", "1h")).await;
    guest_of(&ns, "web").await;
    let (_forward, url) = forward(&ns.pod("web"), 7777).await;
    let mut client = Client::connect("legacy", &[&url]).await;

    assert!(!client.tools.iter().any(|tool| tool.starts_with("sandbox_")), "{:?}", client.tools);
    client.suits_gemini().await;
    assert_eq!(client.destructive_tools(), ["expose_port", "unexpose_port"]);
    let exposed = client.call("expose_port", json!({"port": 3000, "description": "the app"})).await;
    visit(exposed.text("/url")).await.ok();
    assert_eq!(client.call("list_ports", json!({})).await["ports"][0]["url"], exposed["url"]);
    let awake_until = client.call("keep_awake", json!({})).await.time("/awake_until");
    assert!((awake_until - chrono::Utc::now()).num_minutes() >= 54);
    assert_eq!(client.try_call("expose_port", json!({"port": 22})).await.unwrap_err()["code"], "RESERVED_PORT");
    client.call("unexpose_port", json!({"port": 3000})).await;
    assert_eq!(client.call("list_ports", json!({})).await["ports"][0]["exposed"], false);
}
