//! The guest API, from inside a sandbox.

use super::{
    exposure_names, refused,
    user::{self, User},
    visit,
};
use crate::harness::*;

/// The guest API of a running sandbox, once its agent and its app listen.
pub async fn guest_of(ns: &Namespace, name: &str) -> Site {
    ns.sandbox(name).phase("Running").await;
    let guest = Site::of_pod(&ns.pod(name), 7777);
    eventually("the app to listen", async || {
        let ports = guest.get("/v1/self/ports").try_send().await?.having(200)?.text();
        ports.contains("3000").then_some(()).ok_or(ports)
    })
    .await;
    guest
}

fn expose(guest: &Site, body: Value) -> Call {
    guest.request("POST", "/v1/self/expose").json(&body)
}

#[tokio::test]
async fn one_curl_gives_a_url_that_works_at_the_first_try() {
    let ns = Namespace::create("guest").await;
    ns.apply(sandbox("web").listen("127.0.0.1:3000 [::1]:3001").spec("maxExposures", 2)).await;
    let guest = guest_of(&ns, "web").await;

    let exposed = ns.exec("web", r#"curl -sS 127.0.0.1:7777/v1/self/expose -d '{"port": 3000}'"#).await.json();
    visit(exposed.text("/url")).await.ok();
    assert_eq!([&exposed["status"], &exposed["origin"], &exposed["created_by"]], ["active", "guest", "sandbox:web"]);
    let ports = json!([
        {"port": 3000, "address": "127.0.0.1", "exposed": true, "url": exposed["url"]},
        {"port": 3001, "address": "::1", "exposed": false, "url": null},
    ]);
    assert_eq!(guest.get("/v1/self/ports").await.ok().json(), ports);
    assert_eq!(ns.porthole(&["ports", "web", "-o", "json"]).await.json(), ports);

    let link = expose(&guest, json!({"port": 3001, "access": "token"})).await.is(201).json();
    visit(link.text("/url")).await.ok();
    refused(expose(&guest, json!({"port": 3002})).await, 400, "PORT_LIMIT_EXCEEDED");
    refused(expose(&guest, json!({"port": 7777})).await, 400, "RESERVED_PORT");
    refused(guest.post("/v1/self/expose", vec![b' '; 1 << 20]).await, 413, "BODY_TOO_LARGE");
    refused(expose(&guest, json!({"port": 3000})).header("origin", "https://other.test").await, 403, "FORBIDDEN");
    refused(guest.get("/v1/self/exposures").header("host", "other.test:7777").await, 403, "FORBIDDEN");
    assert!(refused(guest.get("/").await, 404, "NOT_FOUND").text("/message").contains("POST /v1/self/expose"));
    for access in ["private", "public"] {
        expose(&guest, json!({"port": 3000, "access": access, "replace": true})).await.ok();
    }
    guest.request("DELETE", "/v1/self/expose/3000").await.ok();
    assert_eq!(guest.get("/v1/self/exposures").await.ok().json()[0]["id"], link["id"]);

    let replicas = release::pods("api").await.len();
    // One after another, calls on a busy machine are slower than the limit.
    let calls = format!("'127.0.0.1:7777/v1/self/keepalive?[1-{}]'", 150 * replicas);
    let flood = format!("curl -s -X POST -Z --parallel-immediate -o /dev/null -w '%{{http_code}} ' {calls}");
    let statuses = ns.exec("web", &flood).await.ok();
    assert!(statuses.contains("429") && !statuses.contains("503"), "{statuses}");
}

#[tokio::test]
async fn a_guest_cannot_undo_what_was_decided_outside() {
    let ns = Namespace::create("hostile").await;
    let web = ns.apply(sandbox("web")).await;
    let guest = guest_of(&ns, "web").await;
    let owner = User::tenant(&ns).await;

    owner.expose(json!({"port": 4000, "access": "private"})).await.is(201);
    owner.expose(json!({"port": 4001, "access": "token"})).await.is(201);
    for port in [4002, 4003] {
        expose(&guest, json!({"port": port})).await.is(201);
    }
    ns.exposure("web-4002").patch_spec(json!({"access": "Private"})).await;
    owner.post("/web/exposures/web-4003/revoke", json!({"reason": "between us"})).await.ok();
    let specs = async || ns.list(kind::EXPOSURE, "").await.iter().map(|it| it["spec"].clone()).collect::<Vec<_>>();
    let before = specs().await;

    for port in 4000..=4003 {
        let attempts =
            [json!({"port": port}), json!({"port": port, "replace": true}), json!({"port": port, "access": "token"})];
        for reply in join_all(attempts.map(|body| expose(&guest, body).into_future())).await {
            refused(reply, 403, "FORBIDDEN");
        }
        guest.request("DELETE", &format!("/v1/self/expose/{port}")).await.is(if port == 4003 { 200 } else { 403 });
    }
    assert_eq!(specs().await, before);
    expose(&guest, json!({"port": 4000, "access": "private"})).await.ok();
    let listed = guest.get("/v1/self/exposures?status=all").await.ok().text();
    assert!(listed.contains("web-4003") && !listed.contains(&owner.name) && !listed.contains("between us"), "{listed}");

    let long_ago = json!({"status": {"endedAt": "2020-01-01T00:00:00Z"}});
    cluster::request("PATCH", &format!("{}/status", ns.exposure("web-4003").path), &long_ago).await.unwrap();
    ns.exposure("web-4003").gone().await;
    refused(expose(&guest, json!({"port": 4003})).await, 403, "FORBIDDEN");
    owner.expose(json!({"port": 4003})).await.is(201);

    web.patch_spec(json!({"selfExpose": "Token"})).await;
    refused(expose(&guest, json!({"port": 3000, "access": "public"})).await, 403, "FORBIDDEN");
    assert_eq!(expose(&guest, json!({"port": 3000})).await.is(201).json()["access"], "token");
    web.patch_spec(json!({"selfExpose": "Disabled"})).await;
    refused(expose(&guest, json!({"port": 3001, "access": "private"})).await, 403, "FORBIDDEN");
}

#[tokio::test]
async fn the_agents_token_is_good_for_its_own_sandbox_alone() {
    let ns = Namespace::create("token").await;
    ns.apply(sandbox("web")).await;
    ns.apply(sandbox("other").asleep()).await;
    // It has the sandbox's name, and is never scheduled.
    ns.apply(pod("other").pod_spec("schedulerName", "none")).await;
    ns.sandbox("web").phase("Running").await;
    let tenant = User::tenant(&ns).await;
    let token_of = async |pod| {
        let create = ns.kubectl(&["create", "token", "default", "--audience=porthole.dev/guest"]);
        create.args(&["--bound-object-kind=Pod", "--bound-object-name", pod]).await.ok().trim().to_owned()
    };
    let token = token_of("web").await;
    let guests_port = Site::of_pod(&release::pods("api").await[0], 8081);
    let by_hand = |token: &str, body| expose(&guests_port, body).header("authorization", &format!("Bearer {token}"));

    assert_eq!(by_hand(&token, json!({"port": 3000})).await.is(201).json()["sandbox"], "web");
    refused(by_hand(&token, json!({"port": 3000, "sandbox": "other"})).await, 400, "INVALID_REQUEST");
    refused(by_hand(&token_of("other").await, json!({"port": 3000})).await, 403, "FORBIDDEN");
    refused(by_hand(&tenant.token, json!({"port": 3000})).await, 401, "UNAUTHENTICATED");
    let config = user::kubeconfig(&token, &ns).await;
    refused(User { token, ..tenant }.post("/other/expose", json!({"port": 3000})).await, 401, "UNAUTHENTICATED");
    let said = kubectl(&["--kubeconfig", user::path(&config), "get", "--raw", "/api"]).await.failed();
    assert!(said.contains("must be logged in"), "{said}");
    assert_eq!(exposure_names(&ns).await, ["web-3000"]);
}

#[tokio::test]
async fn keepalive_holds_off_hibernation_for_as_long_as_it_comes() {
    let ns = Namespace::create("keepalive").await;
    let script = "until [ -e /tmp/done ]; do curl -sS -X POST 127.0.0.1:7777/v1/self/keepalive; echo; sleep 1; done; exec sleep 600";
    let web = ns.apply(sandbox("web").command(&["sh", "-c", script])).await;
    web.phase("Running").await;
    // On a busy node, the network policy can take longer than the short timeout to let a new pod reach the api.
    ns.pod("web").logged("app", "awake_until", 1).await;
    web.patch_spec(json!({"idleTimeout": "6s"})).await;
    throughout(secs(9), "it to stay awake", async || {
        let sandbox = web.get().await;
        (sandbox.phase() == "Running").then_some(()).ok_or(sandbox.summary())
    })
    .await;
    ns.exec("web", "touch /tmp/done").await.ok();
    web.phase("Hibernated").await;
}
