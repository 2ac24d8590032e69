//! Porthole's own pods, what they may do, and the CRDs.

use serde_json::{Value, json};

use crate::render::{Release, items, render};

const PARTS: [&str; 3] = ["porthole-controller", "porthole-proxy", "porthole-api"];

fn template<'a>(release: &'a Release, part: &str) -> &'a Value {
    &release.get("Deployment", part)["spec"]["template"]
}

#[test]
fn pods_roll_when_the_settings_change_and_only_then() {
    let before = render(json!({}));
    let scaled = render(json!({"proxy": {"replicas": 5}, "tls": {"secretName": "mine"}}));
    let changed = render(json!({"limits": {"maxExposures": 3}}));
    for part in PARTS {
        assert_eq!(template(&before, part), template(&scaled, part));
        assert_ne!(template(&before, part), template(&changed, part));
    }
}

#[test]
fn each_part_is_spread_and_budgeted_by_its_own_labels() {
    let labels = json!({"team": "edge", "app.kubernetes.io/component": "other"});
    let release = render(json!({"pods": {"labels": labels}}));
    for part in PARTS {
        let selector = &release.get("Deployment", part)["spec"]["selector"];
        let pod = template(&release, part);
        assert_eq!(pod["metadata"]["labels"]["team"], "edge");
        for (key, value) in selector["matchLabels"].as_object().unwrap() {
            assert_eq!(pod["metadata"]["labels"][key], *value);
        }
        assert_eq!(release.get("PodDisruptionBudget", part)["spec"]["selector"], *selector);
        for constraint in items(&pod["spec"]["topologySpreadConstraints"]) {
            assert_eq!(constraint["labelSelector"], *selector);
        }
    }
}

#[test]
fn the_default_spread_needs_no_zone_labels_and_keeps_the_admins_affinity() {
    let pool = json!({"matchExpressions": [{"key": "pool", "operator": "Exists"}]});
    let nodes = json!({"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [pool]}});
    let release = render(json!({"pods": {"affinity": {"nodeAffinity": nodes}}}));
    for part in PARTS {
        let pod = &template(&release, part)["spec"];
        let [spread] = items(&pod["topologySpreadConstraints"]) else { panic!("{pod}") };
        assert_eq!(spread["topologyKey"], "kubernetes.io/hostname");
        assert_eq!(pod["affinity"]["nodeAffinity"], nodes);
        let apart = &pod["affinity"]["podAntiAffinity"]["preferredDuringSchedulingIgnoredDuringExecution"][0];
        assert_eq!(apart["podAffinityTerm"]["topologyKey"], "topology.kubernetes.io/zone");
        assert_eq!(apart["podAffinityTerm"]["labelSelector"], spread["labelSelector"]);
    }
}

#[test]
fn a_digest_pins_the_parts_and_the_agent() {
    let digest = format!("sha256:{}", "a".repeat(64));
    let release = render(json!({"image": {"repository": "registry.example.com/porthole", "digest": digest}}));
    let image = format!("registry.example.com/porthole@{digest}");
    assert_eq!(release.settings()["agent"]["image"], image);
    for part in PARTS {
        assert_eq!(template(&release, part)["spec"]["containers"][0]["image"], image);
    }
}

#[test]
fn no_role_has_a_wildcard_and_the_proxy_creates_nothing() {
    let release = render(json!({}));
    for role in [release.all("ClusterRole"), release.all("Role")].concat() {
        assert!(!role["rules"].to_string().contains('*'), "{role}");
        if role["metadata"]["name"] == "porthole-proxy" {
            for rule in items(&role["rules"]) {
                assert!(!items(&rule["verbs"]).contains(&json!("create")), "{rule}");
                assert!(rule["resources"] != json!(["secrets"]) || rule["resourceNames"] == json!(["porthole-keys"]));
            }
        }
    }
}

#[test]
fn the_crds_are_the_generated_ones_and_outlive_the_release() {
    let release = render(json!({}));
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/crds")).unwrap();
    let read = |file: std::fs::DirEntry| serde_yaml::from_slice(&std::fs::read(file.path()).unwrap()).unwrap();
    let generated: Vec<Value> = files.map(|file| read(file.unwrap())).collect();
    assert_eq!(release.all("CustomResourceDefinition").len(), generated.len());
    for crd in generated {
        let rendered = release.get("CustomResourceDefinition", crd["metadata"]["name"].as_str().unwrap());
        assert!(rendered["spec"] == crd["spec"], "{} differs", crd["metadata"]);
        assert_eq!(rendered["metadata"]["annotations"]["helm.sh/resource-policy"], "keep");
    }
    assert!(render(json!({"crds": {"enabled": false}})).all("CustomResourceDefinition").is_empty());
}
