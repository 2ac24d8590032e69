//! The api lets callers do only what Kubernetes would let them.

use super::{exposure_names, refused, user::User};
use crate::harness::*;

#[tokio::test]
async fn each_call_takes_the_right_to_do_it_with_kubectl() {
    let (ns, elsewhere) = (Namespace::create("rbac").await, Namespace::create("rbac").await);
    let (reader, stranger) = (User::allowed(&ns, "reader", &["get", "list"]).await, User::tenant(&elsewhere).await);
    let stranger = User { sandboxes: reader.sandboxes.clone(), ..stranger };
    ns.apply(sandbox("web").asleep()).await;
    ns.expose(exposure("web", 3000).spec("ttl", "1h")).await;

    let reads = ["", "/web", "/web/exposures"];
    for path in reads {
        reader.call("GET", path).await.ok();
        refused(stranger.call("GET", path).await, 403, "FORBIDDEN");
    }
    let others = [
        ("POST", "", json!({"name": "new", "image": "x"})),
        ("DELETE", "/web", json!({})),
        ("POST", "/web/hibernate", json!({})),
        ("POST", "/web/pause", json!({})),
        ("POST", "/web/wake", json!({})),
        ("POST", "/web/stop", json!({})),
        ("POST", "/web/start", json!({})),
        ("GET", "/web/events", json!({})),
        ("POST", "/web/expose", json!({"port": 3000})),
        ("POST", "/web/expose/3000/extend", json!({"seconds": 1})),
        ("POST", "/web/exposures/web-3000/revoke", json!({})),
        ("DELETE", "/web/expose/3000", json!({})),
        ("DELETE", "/web/expose", json!({})),
    ];
    for (method, path, body) in others {
        for user in [&reader, &stranger] {
            let error = refused(user.call(method, path).json(&body).await, 403, "FORBIDDEN");
            assert!(error.text("/message").contains(&user.name), "{error}");
        }
    }
    let unknown = User { token: "not-a-token".into(), ..stranger };
    refused(unknown.call("GET", "").await, 401, "UNAUTHENTICATED");
    let bare = reader.api.get(&reader.sandboxes).await;
    assert_eq!((bare.status, bare.header("www-authenticate")), (401, "Bearer"));

    let maker = User::allowed(&ns, "maker", &["list", "create"]).await;
    refused(maker.expose(json!({"port": 3000, "access": "private", "replace": true})).await, 403, "FORBIDDEN");
    maker.expose(json!({"port": 3001})).await.is(201);
    assert_eq!(exposure_names(&ns).await, ["web-3000", "web-3001"]);

    ns.object(Kind("rbac.authorization.k8s.io/v1", "rolebindings"), "reader").delete().await;
    eventually_within(secs(12), "a lost right to be noticed", async || reader.call("GET", "").await.having(403)).await;
}

/// A policy that goes by the user's name stands for any admission rule that does.
#[tokio::test]
async fn admission_sees_the_caller_and_not_the_api() {
    let ns = Namespace::create("admission").await;
    let user = User::tenant(&ns).await;
    let rule =
        json!({"apiGroups": ["porthole.dev"], "apiVersions": ["*"], "operations": ["CREATE"], "resources": ["*"]});
    let only_here = json!({"matchLabels": {"kubernetes.io/metadata.name": ns.name}});
    let refusal = json!({"expression": "false", "messageExpression": "'seen as ' + request.userInfo.username"});
    let owner = json!({"apiVersion": "v1", "kind": "Namespace", "name": ns.name, "uid": ns.itself().get().await.uid()});
    ns.apply(sandbox("web").asleep()).await;
    let specs = [
        (
            "validatingadmissionpolicies",
            json!({"matchConstraints": {"namespaceSelector": only_here, "resourceRules": [rule]}, "validations": [refusal]}),
        ),
        ("validatingadmissionpolicybindings", json!({"policyName": ns.name, "validationActions": ["Deny"]})),
    ];
    for (plural, spec) in specs {
        let object = json!({"metadata": {"name": ns.name, "ownerReferences": [owner]}, "spec": spec});
        cluster::request("POST", &Kind("admissionregistration.k8s.io/v1", plural).path(""), &object).await.unwrap();
    }
    eventually("the policy to be in force", async || {
        let trial =
            cluster::request("POST", &format!("{}?dryRun=All", kind::SANDBOX.path(&ns.name)), &sandbox("a").asleep().0)
                .await;
        trial.map_or(Ok(()), |_| Err("it is not".into()))
    })
    .await;

    for reply in [user.post("", json!({"name": "new", "image": "x"})).await, user.expose(json!({"port": 3000})).await] {
        let error = reply.is(400).json();
        assert!(error.text("/error/message").contains(&format!("seen as {}", user.name)), "{error}");
    }
}
