//! What the API server refuses at `kubectl apply`, naming the field, and what it lets through.

use crate::harness::*;

/// The message must blame the field, not merely mention it.
#[track_caller]
fn assert_blames(outcome: Result<impl std::fmt::Debug, Refusal>, field: &str) {
    match outcome {
        Err(Refusal { code: 422, message }) if message.contains(&format!("spec.{field}: ")) => {}
        other => panic!("expected a refusal of spec.{field}, got {other:?}"),
    }
}

#[tokio::test]
async fn a_wrong_sandbox_is_refused_with_the_fields_name() {
    let ns = Namespace::create("bad-sandbox").await;
    let web = || sandbox("web").asleep();
    let fields = [
        ("podTemplate", Value::Null),
        ("podTemplate/spec/hostNetwork", json!(true)),
        ("podTemplate/spec/restartPolicy", json!("Sometimes")),
        ("podTemplate/spec/containers", json!([])),
        ("podTemplate/spec/containers", json!([{"name": "porthole-agent", "image": "x"}])),
        ("idleTimeout", json!("soon")),
        ("idleTimeout", json!(-1)),
        ("ttl", json!("1.h")),
        ("maxPodAge", json!("2y")),
        ("start", json!("Later")),
        ("onExpiry", json!("Destroy")),
        ("maxExposures", json!(-1)),
        ("workspace/size", json!("big")),
        ("workspace/size", json!(0)),
        ("workspace/mountPath", json!("workspace")),
    ];
    for (path, value) in fields {
        assert_blames(ns.try_apply(web().spec(path, value)).await, &path.replace('/', "."));
    }

    let web = ns.apply(web().workspace()).await;
    for (field, value) in [("size", "1Mi"), ("storageClassName", "other")] {
        assert_blames(
            web.try_patch(json!({"spec": {"workspace": {field: value}}})).await,
            &format!("workspace.{field}"),
        );
    }
}

#[tokio::test]
async fn a_wrong_exposure_is_refused_with_the_fields_name() {
    let ns = Namespace::create("bad-exposure").await;
    let web = || exposure("web", 3000);
    let direct = || web().spec("routing", "Direct");
    let cases = [
        (web(), "sandboxRef", Value::Null),
        (web(), "sandboxRef/name", json!("Web App")),
        (web(), "port", Value::Null),
        (web(), "port", json!(0)),
        (web(), "port", json!(65536)),
        (web(), "protocol", json!("UDP")),
        (web(), "access", json!("Everyone")),
        (web(), "hostHeader", json!("example.test")),
        (web(), "allowFrom", json!(["203.0.113.0/33"])),
        (web(), "ttl", json!("-5m")),
        (web(), "ttl", json!("")),
        (web(), "healthCheck/path", json!("healthz")),
        (web(), "healthCheck/interval", json!("999ms")),
        (web(), "healthCheck/interval", json!(0)),
        (web(), "healthCheck/timeout", json!("99ms")),
        (web(), "healthCheck/failureThreshold", json!(0)),
        (web(), "description", json!("é".repeat(201))),
        (web(), "revoked/reason", json!("é".repeat(501))),
        (web().spec("publicPort", 0), "access", json!("Private")),
        (web().spec("protocol", "tcp"), "access", json!("Token")),
        (web().spec("protocol", "Tcp"), "access", json!("PRIVATE")),
        (web(), "healthCheck/interval", json!("0.5S")),
        (web(), "sourceAddress", json!("Node")),
        (direct(), "access", json!("Private")),
        (direct(), "allowFrom", json!(["203.0.113.0/24"])),
        (direct(), "idleTimeout", json!("5m")),
    ];
    for (manifest, path, value) in cases {
        assert_blames(ns.try_apply(manifest.spec(path, value)).await, &path.replace('/', "."));
    }

    let public = ns.apply(web()).await;
    let token = ns.apply(web().named("token").spec("access", "Token").spec("revoked", json!({}))).await;
    let edits = [
        (&public, "port", json!(3001)),
        (&public, "sandboxRef", json!({"name": "other"})),
        (&public, "access", json!("token")),
        (&public, "access", json!("TOKEN")),
        (&token, "access", json!("Public")),
        (&token, "revoked", Value::Null),
    ];
    for (object, field, value) in edits {
        assert_blames(object.try_patch(json!({"spec": {field: value}})).await, field);
    }
}

#[tokio::test]
async fn values_in_other_cases_and_every_form_of_duration_are_understood() {
    let ns = Namespace::create("forms").await;
    let web = sandbox("web").spec("start", "onfirstrequest").spec("onExpiry", "retain").spec("idleTimeout", 0);
    ns.apply(web.container("resources/limits/cpu", 0.5)).await.phase("Hibernated").await;

    let forms = [(json!(900), 900), (json!("900"), 900), (json!("1h30m"), 5400), (json!("7d"), 604_800)];
    let more_forms = [(json!("1.5h"), 5400), (json!("1H"), 3600), (json!("1w"), 604_800)];
    for (port, (ttl, seconds)) in (3000..).zip(forms.into_iter().chain(more_forms)) {
        let manifest = exposure("web", port).spec("protocol", "ws").spec("access", "public").spec("ttl", ttl);
        let exposed = ns.apply(manifest.spec("description", "é".repeat(200))).await.ready().await;
        let lifetime = exposed.time("/status/expiresAt") - exposed.time("/metadata/creationTimestamp");
        assert_eq!(lifetime.num_seconds(), seconds);
        assert!(exposed.text("/status/url").starts_with("wss://"), "{exposed}");
    }
    let shouted = exposure("web", 4000).spec("protocol", "Http").spec("access", "PUBLIC").spec("routing", "PROXY");
    let shouted = shouted.spec("healthCheck", json!({"interval": "1.5M", "timeout": "0.5s"}));
    let endless = ns.apply(shouted.spec("allowFrom", json!(["203.0.113.7"])).spec("ttl", 0)).await.ready().await;
    assert!(endless["status"]["expiresAt"].is_null(), "{endless}");
}

#[tokio::test]
async fn the_definitions_fit_a_client_side_apply_and_explain_themselves() {
    kubectl(&["apply", "--dry-run=server", "-f", "crds/"]).await.ok();
    assert!(kubectl(&["explain", "sbx.spec.idleTimeout"]).await.ok().contains("Hibernate after"));
    assert!(kubectl(&["explain", "pex.spec.ttl"]).await.ok().contains("Expire this long"));
}
