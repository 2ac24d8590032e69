//! How traffic gets in: the Gateway, its certificate, routes, DNS and raw ports.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::json;
use x509_parser::{extensions::GeneralName, pem::parse_x509_pem};

use crate::render::{items, render};

#[test]
fn the_listener_the_route_and_the_certificate_agree_on_one_wildcard() {
    let release = render(json!({"domain": "Example.DEV.", "region": "us2"}));
    let wildcard = "*.us2.example.dev";
    assert_eq!(release.get("Gateway", "porthole")["spec"]["listeners"][0]["hostname"], wildcard);
    assert_eq!(release.get("HTTPRoute", "porthole")["spec"]["hostnames"], json!([wildcard]));

    let pem = STANDARD.decode(release.get("Secret", "porthole-tls")["data"]["tls.crt"].as_str().unwrap()).unwrap();
    let (_, pem) = parse_x509_pem(&pem).unwrap();
    let leaf = pem.parse_x509().unwrap();
    assert_eq!(leaf.subject_alternative_name().unwrap().unwrap().value.general_names, [GeneralName::DNSName(wildcard)]);
}

#[test]
fn cert_manager_fills_the_secret_that_the_listener_uses() {
    let issuer = json!({"kind": "ClusterIssuer", "name": "letsencrypt"});
    let release = render(json!({"tls": {"issuerRef": issuer, "secretName": "wildcard"}}));
    assert_eq!(
        release.get("Certificate", "porthole")["spec"],
        json!({"secretName": "wildcard", "dnsNames": ["*.example.dev"], "issuerRef": issuer})
    );
    let listener = &release.get("Gateway", "porthole")["spec"]["listeners"][0];
    assert_eq!(listener["tls"]["certificateRefs"][0]["name"], "wildcard");
    assert!(release.all("Secret").is_empty());
}

#[test]
fn with_an_existing_gateway_every_route_attaches_to_it() {
    let release = render(json!({
        "gateway": {"create": false, "name": "edge", "namespace": "infra", "sectionName": "previews"},
        "auth": {"oidc": {"issuer": "https://id.example.com", "clientId": "porthole"}},
        "api": {"route": {"enabled": true}},
    }));
    let mut parent = json!({"name": "edge", "namespace": "infra", "sectionName": "previews"});
    assert_eq!(release.settings()["gateway"], parent);
    parent["group"] = "gateway.networking.k8s.io".into();
    parent["kind"] = "Gateway".into();
    let mut hosts = Vec::new();
    for route in release.all("HTTPRoute") {
        assert_eq!(route["spec"]["parentRefs"], json!([parent]));
        hosts.push(route["spec"]["hostnames"][0].as_str().unwrap());
    }
    hosts.sort_unstable();
    assert_eq!(hosts, ["*.example.dev", "api.example.dev", "auth.example.dev"]);
    assert!(release.all("Gateway").is_empty() && release.all("Secret").is_empty());
}

#[test]
fn timeouts_and_h2c_each_turn_off_in_every_route_and_in_the_settings() {
    for (timeouts, h2c) in [(true, true), (true, false), (false, true), (false, false)] {
        let routes = json!({"perExposure": true, "timeouts": timeouts, "h2c": h2c});
        let release = render(json!({"routes": routes, "api": {"route": {"enabled": true}}}));
        assert_eq!(release.settings()["routes"], routes);
        let rules = |name: &str| items(&release.get("HTTPRoute", name)["spec"]["rules"]);
        for rule in rules("porthole").iter().chain(rules("porthole-api")) {
            assert_eq!(rule["timeouts"], if timeouts { json!({"request": "0s"}) } else { json!(null) }, "{routes}");
        }
        let ports: Vec<_> = rules("porthole").iter().map(|rule| &rule["backendRefs"][0]["port"]).collect();
        assert_eq!(json!(ports), if h2c { json!([81, 80]) } else { json!([80]) }, "{routes}");
    }
}

#[test]
fn only_previews_are_published_by_default() {
    let release = render(json!({}));
    assert!(release.find("Service", "porthole-tcp").is_none());
    assert!(release.all("HTTPRoute").iter().all(|route| route["spec"]["hostnames"] == json!(["*.example.dev"])));
}

#[test]
fn external_dns_is_told_of_the_wildcard_and_the_tcp_host() {
    let release = render(json!({
        "externalDns": {"enabled": true, "ttl": 60, "annotations": {"cloudflare-proxied": "false"}},
        "tcp": {"host": "tcp.example.dev"},
    }));
    let route = &release.get("HTTPRoute", "porthole")["metadata"];
    let service = &release.get("Service", "porthole-tcp")["metadata"];
    for prefix in ["external-dns.alpha.kubernetes.io", "external-dns.kubernetes.io"] {
        assert_eq!(service["annotations"][format!("{prefix}/hostname")], "tcp.example.dev");
        for metadata in [route, service] {
            assert_eq!(metadata["annotations"][format!("{prefix}/ttl")], "60");
            assert_eq!(metadata["annotations"][format!("{prefix}/cloudflare-proxied")], "false");
            assert_eq!(metadata["labels"]["porthole.dev/dns"], "true");
        }
    }
}

#[test]
fn the_tcp_service_has_both_ends_of_the_range() {
    let tcp = json!({"host": "203.0.113.7", "portRange": "30100-30102", "service": {"type": "NodePort"}});
    let release = render(json!({"tcp": tcp, "externalDns": {"enabled": true}}));
    let service = release.get("Service", "porthole-tcp");
    let ports: Vec<_> = items(&service["spec"]["ports"]).iter().map(|it| json!([it["port"], it["nodePort"]])).collect();
    assert_eq!(json!(ports), json!([[30100, 30100], [30101, 30101], [30102, 30102]]));
    assert!(service["metadata"]["annotations"].is_null(), "an address needs no DNS record");
}

#[test]
fn e2b_alone_publishes_its_own_paths_and_neither_rest_nor_mcp() {
    let release = render(json!({"e2b": {"enabled": true}}));
    let matches = release.get("HTTPRoute", "porthole-api")["spec"]["rules"][0]["matches"].clone();
    let paths: Vec<_> = items(&matches).iter().map(|it| it["path"]["value"].to_string()).collect();
    let source = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/src/api/e2b/mod.rs")).unwrap();
    assert!(source.contains(&format!("= [{}];", paths.join(", "))), "the api's prefixes are not {paths:?}");
    assert_eq!(release.settings()["e2b"]["enabled"], true);
    let peers = |release: &crate::render::Release| {
        items(&release.get("NetworkPolicy", "porthole-api")["spec"]["ingress"][0]["from"]).len()
    };
    assert_eq!(peers(&release), peers(&render(json!({}))) + 1, "the gateway is let in");
}
