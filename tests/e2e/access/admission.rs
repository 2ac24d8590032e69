//! The chart's admission policies: nothing that a tenant writes takes another's URL.
//!
//! Most of these requests are the cluster administrator's, so it is never RBAC that refuses them.

use serde::Deserialize;

use crate::harness::*;

const GATEWAY_API: &str = "gateway.networking.k8s.io/v1";

#[track_caller]
fn assert_denied<T: std::fmt::Debug>(outcome: Result<T, Refusal>, policy: &str) {
    let refusal = outcome.expect_err("the request should have been denied");
    assert!(refusal.code == 403 && refusal.message.contains(&format!("Policy '{policy}'")), "{refusal:?}");
}

fn route(kind: &str, parent: &Value, hosts: &[&str]) -> Manifest {
    let rules = json!([{"backendRefs": [{"name": "mine", "port": 80}]}]);
    let route = manifest(GATEWAY_API, kind, "mine").spec("parentRefs", json!([parent])).spec("rules", rules);
    if hosts.is_empty() { route } else { route.spec("hostnames", hosts) }
}

#[tokio::test]
async fn only_porthole_claims_its_listener_and_its_hosts() {
    let ns = Namespace::create("hosts").await;
    ns.apply(sandbox("web").asleep()).await;
    let victim = ns.expose(exposure("web", 3000)).await.host;
    let ours = json!({"name": "porthole", "namespace": release::NAMESPACE});
    let listener = json!({"name": "porthole", "namespace": release::NAMESPACE, "sectionName": "https"});
    let theirs = json!({"name": "porthole"});
    let denied = async |manifest| assert_denied(ns.try_apply(manifest).await, "porthole-hosts");

    for (kind, hosts) in [
        ("HTTPRoute", &["shop.example.com"][..]),
        ("HTTPRoute", &[]),
        ("GRPCRoute", &[]),
        ("TLSRoute", &["shop.example.com"]),
    ] {
        denied(route(kind, &ours, hosts)).await;
        ns.apply(route(kind, &theirs, hosts)).await;
        denied(route(kind, &listener, hosts)).await;
    }
    let to_the_proxy = json!([{"name": "porthole-proxy", "namespace": release::NAMESPACE, "port": 80}]);
    let mirror = json!([{"type": "RequestMirror", "requestMirror": {"backendRef": to_the_proxy[0]}}]);
    let mirroring = json!([{"name": "mine", "port": 80, "filters": mirror}]);
    for (field, value) in [("backendRefs", to_the_proxy), ("filters", mirror), ("backendRefs", mirroring)] {
        denied(route("HTTPRoute", &theirs, &[]).spec(&format!("rules/0/{field}"), value)).await;
    }

    let listeners = |host: &str| json!([{"name": "web", "port": 80, "protocol": "HTTP", "hostname": host}]);
    let set = |parent: &Value| manifest(GATEWAY_API, "ListenerSet", "mine").spec("parentRef", parent.clone());
    denied(set(&ours).spec("listeners", listeners("shop.example.com"))).await;
    let claims = |host: &str| {
        [
            route("HTTPRoute", &theirs, &[host]),
            set(&theirs).spec("listeners", listeners(host)),
            manifest(GATEWAY_API, "Gateway", "mine")
                .spec("gatewayClassName", "none")
                .spec("listeners", listeners(host)),
            manifest("networking.k8s.io/v1", "Ingress", "mine").spec("rules", json!([{"host": host}])),
        ]
    };
    let domain = release::domain().await;
    for claim in [&victim, &format!("*.{domain}"), &format!("auth.{domain}")].into_iter().flat_map(|host| claims(host))
    {
        denied(claim).await;
    }
    for claim in claims(&format!("shop.{domain}")) {
        ns.apply(claim).await;
    }

    let made = ns.object(kind::ROUTE, "web-3000");
    made.exists().await;
    let hijacks = [json!({"hostnames": null}), json!({"rules": [{"backendRefs": [{"name": "mine", "port": 80}]}]})];
    for spec in hijacks {
        let refusal = made.try_patch(json!({"spec": spec})).await.unwrap_err();
        assert!(refusal.code == 403 && refusal.message.contains("only Porthole"), "{refusal:?}");
    }
    made.patch(json!({"metadata": {"finalizers": ["example.com/hold"]}})).await;
    made.patch(json!({"metadata": {"finalizers": null}})).await;
    ns.itself().delete().await;
    ns.itself().gone().await;
}

/// The release has a Gateway of its own, so this renders the policy for a shared one, and binds it to one namespace.
#[tokio::test]
async fn on_a_shared_gateway_other_listeners_and_hosts_stay_free() {
    let parent = |section: Option<&str>| match section {
        Some(section) => json!({"name": "shared", "namespace": "edge", "sectionName": section}),
        None => json!({"name": "shared", "namespace": "edge"}),
    };
    let (shop, inside) = (&["shop.example.com"][..], &["shop.example.dev"][..]);
    // The listener, the hosts, and whether the route is allowed if the release names its listener, and if it does not.
    let cases = [
        (Some("previews"), shop, [false, true]),
        (Some("previews"), &[], [false, false]),
        (Some("other"), &[], [true, false]),
        (Some("other"), shop, [true, true]),
        (None, shop, [true, true]),
        (None, &[], [false, false]),
        (None, inside, [false, false]),
        (None, &["*.dev"], [false, false]),
    ];
    let check = async |(column, section): (usize, &str)| {
        let ns = Namespace::create("shared-gateway").await;
        bind_hosts_policy(&ns, section).await;
        let hostless = route("HTTPRoute", &parent(None), &[]);
        eventually("the policy to be in force", async || match ns.try_apply(hostless.clone().named("probe")).await {
            Ok(admitted) => {
                admitted.delete().await;
                Err("the route was admitted".into())
            }
            Err(_) => Ok(()),
        })
        .await;
        for (listener, hosts, allowed) in cases {
            let outcome = ns.try_apply(route("HTTPRoute", &parent(listener), hosts)).await;
            assert_eq!(outcome.is_ok(), allowed[column], "{section:?}: {hosts:?} on {listener:?}: {outcome:?}");
            if !allowed[column] {
                assert_denied(outcome, &ns.name);
            }
        }
    };
    join_all([(0, "previews"), (1, "")].map(check)).await;
}

/// Both the policy and its binding have the namespace's name, and go when it does.
async fn bind_hosts_policy(ns: &Namespace, section: &str) {
    let gateway =
        format!("gateway.create=false,gateway.name=shared,gateway.namespace=edge,gateway.sectionName={section}");
    let chart = helm(&["template", "charts/porthole", "--show-only=templates/admission-hosts.yaml"]);
    let rendered = chart.args(&["--kube-version=1.32.0", "--set=domain=example.dev", "--set", &gateway]).await.ok();
    let owner = json!({"apiVersion": "v1", "kind": "Namespace", "name": ns.name, "uid": ns.itself().get().await.uid()});
    for document in serde_yaml::Deserializer::from_str(&rendered.replace("porthole-hosts", &ns.name)) {
        let mut object = Value::deserialize(document).unwrap();
        object["metadata"] = json!({"name": ns.name, "ownerReferences": [owner]});
        if let Some(resources) = object.pointer_mut("/spec/matchResources") {
            *resources = json!({"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": ns.name}}});
        }
        kubectl(&["create", "-f", "-"]).stdin(object.to_string()).await.ok();
    }
}

#[tokio::test]
async fn nothing_but_the_sandbox_gets_behind_a_direct_route() {
    let ns = Namespace::create("look-alike").await;
    ns.apply(sandbox("web").listen("0.0.0.0:3000").spec("idleTimeout", 0)).await;
    let site = ns.expose(exposure("web", 3000).spec("routing", "Direct")).await;
    let (genuine, service) = (ns.pod("web"), ns.object(kind::SERVICE, "web-3000"));
    let labels = genuine.get().await["metadata"]["labels"].take();
    let relabel =
        async |object: &Object, labels: Value| object.try_patch(json!({"metadata": {"labels": labels}})).await;

    let impostor = pod("impostor").listen("0.0.0.0:3000").label("app", "impostor");
    assert_denied(ns.try_apply(impostor.clone().set("metadata/labels", labels.clone())).await, "porthole-labels");
    let impostor = ns.apply(impostor).await;
    assert_denied(relabel(&impostor, labels.clone()).await, "porthole-labels");
    for key in ["porthole.dev/sandbox", "porthole.dev/sandbox-uid", "app.kubernetes.io/managed-by"] {
        assert_denied(relabel(&genuine, json!({key: null})).await, "porthole-labels");
        assert_denied(relabel(&genuine, json!({key: "other"})).await, "porthole-labels");
    }
    let status = Object { path: format!("{}/status", genuine.path), ..genuine.clone() };
    assert_denied(relabel(&status, json!({"porthole.dev/sandbox": null})).await, "porthole-labels");
    relabel(&genuine, json!({"team": "shop"})).await.unwrap();

    let template = json!({"metadata": {"labels": labels}, "spec": pod("copy").0["spec"]});
    let copies =
        manifest("apps/v1", "ReplicaSet", "copies").spec("selector/matchLabels", labels).spec("template", template);
    let failure = ns.apply(copies).await.until("to fail", |set| set.condition("ReplicaFailure").is_object()).await;
    assert!(failure.condition("ReplicaFailure").text("/message").contains("porthole-labels"));

    assert_denied(service.try_patch(json!({"spec": {"selector": null}})).await, "porthole-labels");
    assert_denied(relabel(&service, json!({"porthole.dev/exposure": null})).await, "porthole-labels");
    let policy = ns.object(kind::NETWORK_POLICY, "porthole-sandboxes");
    assert_denied(policy.try_patch(json!({"spec": {"egress": [{}]}})).await, "porthole-labels");

    let endpoints = json!([{"addresses": [impostor.ready().await.text("/status/podIP")]}]);
    let slice = |service: &str| {
        let slice =
            manifest("discovery.k8s.io/v1", "EndpointSlice", "extra").label("kubernetes.io/service-name", service);
        slice.set("addressType", "IPv4").set("endpoints", endpoints.clone())
    };
    assert_denied(ns.try_apply(slice("web-3000")).await, "porthole-endpoints");
    assert_denied(ns.try_apply(slice("web-3000").label("porthole.dev/exposure", "web-3000")).await, "porthole-labels");
    ns.apply(slice("mine")).await;
    assert_denied(ns.try_apply(slice("web-3000")).await, "porthole-endpoints");
    let slices = Kind("discovery.k8s.io/v1", "endpointslices");
    let made = ns.object(slices, ns.list(slices, "kubernetes.io/service-name=web-3000").await[0].name());
    assert_denied(made.try_patch(json!({"endpoints": endpoints})).await, "porthole-labels");

    // The proxy answers, on loopback, until the gateway has put the route that it accepted to use.
    let address = eventually("the route to be in use", async || {
        let address = site.get("/").await.ok().json()["address"].take();
        if address == "127.0.0.1" { Err("the proxy answers".into()) } else { Ok(address) }
    });
    assert_eq!(address.await, genuine.get().await["status"]["podIP"]);

    // A Service that takes the name while the genuine one is gone must not inherit the route.
    let no_services = manifest("v1", "ResourceQuota", "none").spec("hard/services", "0");
    ns.apply(no_services).await.until("to be in force", |quota| quota["status"]["used"].is_object()).await;
    service.delete().await;
    ns.object(kind::ROUTE, "web-3000").gone().await;
}

#[tokio::test]
async fn a_status_is_written_only_by_the_controller_or_for_the_whole_cluster() {
    let ns = Namespace::create("status").await;
    ns.apply(sandbox("web").asleep()).await;
    ns.expose(exposure("web", 3000)).await;
    // kubectl reads a status before it patches it, which Porthole's parts never do.
    ns.kubectl(&["create", "role", "read", "--verb=get", "--resource=sandboxes/status,portexposures/status"])
        .await
        .ok();
    ns.kubectl(&["create", "rolebinding", "read", "--role=read", "--group=system:serviceaccounts"]).await.ok();
    ns.kubectl(&["create", "rolebinding", "tenant", "--clusterrole=cluster-admin", "--user=tenant"]).await.ok();
    eventually("the tenant's rights", async || match ns.kubectl(&["auth", "can-i", "*", "*", "--as=tenant"]).await {
        answer if answer.code == 0 => Ok(()),
        answer => Err(answer.stdout),
    })
    .await;
    let write = |object: &str, status: Value| {
        ns.kubectl(&["patch", object, "--subresource=status", "--type=merge", "--dry-run=server"])
            .args(&["--patch", &json!({"status": status}).to_string()])
    };

    let part = |name: &str| format!("system:serviceaccount:{}:porthole-{name}", release::NAMESPACE);
    for (user, object, field) in [
        ("tenant", "sandbox/web", "id"),
        ("tenant", "portexposure/web-3000", "hostId"),
        (&part("proxy"), "sandbox/web", "id"),
        (&part("proxy"), "portexposure/web-3000", "tokenHash"),
        (&part("api"), "sandbox/web", "id"),
    ] {
        let stolen = json!({field: "0000000000000000"});
        let refusal = write(object, stolen.clone()).args(&["--as", user]).await.failed();
        assert!(refusal.contains("Policy 'porthole-status'"), "{refusal}");
        write(object, json!({"lastActivityAt": chrono::Utc::now()})).args(&["--as", user]).await.ok();
        write(object, stolen).await.ok();
    }
}
