//! Who may use E2B's API and a sandbox's entrance, and what they leave in the cluster.

use crate::{fronts::user::User, harness::*};

const LIST_PROCESSES: &str = "/process.Process/List";

fn call(user: &User, method: &str, path: &str) -> Call {
    user.api.request(method, path).header("x-api-key", &user.token)
}

async fn entrance(id: &str) -> Site {
    release::site(&format!("49983-{id}")).await
}

#[tokio::test]
async fn only_a_caller_who_may_exec_gets_a_token_and_it_opens_one_sandbox() {
    let (ns, far) = (Namespace::create("e2b-guards").await, Namespace::create("e2b-far").await);
    let template = sandbox("base").set("kind", "SandboxTemplate").command(&["sleep", "infinity"]);
    let template = ns.apply(template.spec("pool/size", 1)).await;
    let plain = ns.apply(sandbox("plain").spec("runner", true).asleep()).await;
    let (editor, tenant, stranger) = tokio::join!(User::editor(&ns), User::tenant(&ns), User::editor(&far));
    template.until("a full pool", |template| template["status"]["pool"]["ready"] == 1).await;
    let waiting = ns.list(kind::SANDBOX, "porthole.dev/pool").await.remove(0);

    let first = call(&editor, "POST", "/v2/sandboxes").json(&json!({})).await.is(201).json();
    let (id, token) = (first.text("/sandboxID"), first.text("/envdAccessToken"));
    assert_eq!(id, waiting["status"]["id"], "it comes from the pool");
    assert!(ns.porthole(&["sandboxes"]).await.ok().contains(waiting.name()));
    let offline = json!({"allow_internet_access": false});
    let second = call(&editor, "POST", "/sandboxes").json(&offline).await.is(201).json();
    assert_eq!(ns.list(kind::POD, "porthole.dev/offline").await.len(), 1);
    assert_eq!(call(&editor, "GET", "/sandboxes").await.ok().json().as_array().unwrap().len(), 2);

    let connect = format!("/v2/sandboxes/{id}/connect");
    for path in ["/v2/sandboxes", &connect] {
        let refusal = call(&tenant, "POST", path).await.is(403).json();
        assert!(refusal["code"] == 403 && refusal.text("/message").contains("pods/exec"), "{refusal}");
    }
    assert!(call(&tenant, "GET", &format!("/sandboxes/{id}")).await.ok().json()["envdAccessToken"].is_null());
    call(&stranger, "POST", &connect).await.is(404);

    let (taken, site) = (ns.sandbox(waiting.name()), entrance(id).await);
    taken.hibernate().await;
    let list_with = |site: &Site, token: &str| {
        site.request("POST", LIST_PROCESSES).header("x-access-token", token).json(&json!({}))
    };
    for wrong in ["", second.text("/envdAccessToken"), &editor.token] {
        list_with(&site, wrong).await.is(401);
    }
    site.get("/health").await.is(204);
    taken.stays_asleep(secs(1)).await;
    assert_eq!(list_with(&site, token).await.ok().json(), json!({"processes": []}));

    let plain_id = plain.phase("Hibernated").await.text("/status/id").to_owned();
    call(&editor, "POST", &format!("/v2/sandboxes/{plain_id}/connect")).await.is(404);
    assert!(list_with(&entrance(&plain_id).await, token).await.is(502).text().contains("was not found"));
    assert_eq!(plain.get().await.phase(), "Hibernated");
}
