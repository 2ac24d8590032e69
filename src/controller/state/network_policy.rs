//! NetworkPolicies. One per namespace isolates all its sandboxes, and a second lets out those that are not offline. A
//! sandbox has its own only for what it opens.

use std::{collections::BTreeSet, net::IpAddr};

use ipnet::IpNet;
use k8s_openapi::api::networking::v1::{IPBlock, NetworkPolicyPeer};
use porthole::resources::{Access, PortExposureSpec, Routing};
use serde_json::{Value, json};

use crate::rules::{names, settings::Settings};

/// Adds the name servers of a pod's `/etc/resolv.conf` to peers that stand for the cluster's own DNS.
///
/// With a cache on each node or a cloud's resolver, no `kube-dns` pod is at that address. Peers that leave `kube-dns`
/// out were chosen to keep sandboxes from the cluster's DNS, and stay as they are.
pub fn add_resolvers(dns_peers: &mut Vec<NetworkPolicyPeer>, resolv_conf: &str) {
    if !dns_peers.iter().any(|peer| json!(peer.pod_selector)["matchLabels"]["k8s-app"] == "kube-dns") {
        return;
    }
    let address_in = |line: &str| line.strip_prefix("nameserver")?.split_whitespace().next()?.parse::<IpAddr>().ok();
    for address in resolv_conf.lines().filter_map(address_in).filter(|address| !address.is_loopback()) {
        let block = IPBlock { cidr: IpNet::from(address).to_string(), except: None };
        dns_peers.push(NetworkPolicyPeer { ip_block: Some(block), ..NetworkPolicyPeer::default() });
    }
}

/// Returns the spec of the policy that isolates a namespace's sandboxes.
pub fn isolation(settings: &Settings) -> Value {
    let policy = &settings.network_policy;
    let ours = |components: &[&str]| {
        json!([{
            "namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": settings.namespace}},
            "podSelector": {
                "matchLabels": {"app.kubernetes.io/instance": settings.release},
                "matchExpressions": [{"key": "app.kubernetes.io/component", "operator": "In", "values": components}],
            },
        }])
    };
    let mut ingress = vec![json!({"from": ours(&["api", "controller", "proxy"]), "ports": tcp([names::TUNNEL_PORT])})];
    ingress.extend(policy.extra_ingress.iter().map(|rule| with_protocols(json!(rule))));

    let mut egress = vec![json!({"to": ours(&["api"]), "ports": tcp([names::API_GUEST_PORT])})];
    // A rule with no peers would allow all of them.
    if !policy.dns_peers.is_empty() {
        let ports = json!([{"protocol": "UDP", "port": 53}, {"protocol": "TCP", "port": 53}]);
        egress.push(json!({"to": policy.dns_peers, "ports": ports}));
    }
    json!({"podSelector": sandboxes("Exists"), "policyTypes": ["Ingress", "Egress"], "ingress": ingress, "egress": egress})
}

/// Returns the spec of the policy that adds the internet and the chart's extra rules, if it allows any of those.
pub fn way_out(settings: &Settings) -> Option<Value> {
    let policy = &settings.network_policy;
    let mut egress = Vec::new();
    if policy.internet {
        let all_but_blocked = |all: &str, v4: bool| {
            let blocked = policy.blocked_cidrs.iter().filter(|range| range.addr().is_ipv4() == v4);
            let except: Vec<_> = blocked.map(|range| range.trunc().to_string()).collect();
            (!except.iter().any(|range| range == all)).then(|| json!({"ipBlock": {"cidr": all, "except": except}}))
        };
        let to: Vec<_> = all_but_blocked("0.0.0.0/0", true).into_iter().chain(all_but_blocked("::/0", false)).collect();
        if !to.is_empty() {
            egress.push(json!({"to": to}));
        }
    }
    egress.extend(policy.extra_egress.iter().map(|rule| with_protocols(json!(rule))));

    let online = json!({"matchExpressions": [
        {"key": names::SANDBOX_UID_LABEL, "operator": "Exists"},
        {"key": names::OFFLINE_LABEL, "operator": "DoesNotExist"},
    ]});
    (!egress.is_empty()).then(|| json!({"podSelector": online, "policyTypes": ["Egress"], "egress": egress}))
}

/// Returns the spec of the policy that opens a sandbox's Public ports, if it has any among these live exposures.
pub fn open_ports(sandbox_uid: &str, live: &[&PortExposureSpec], settings: &Settings) -> Option<Value> {
    let ports = |wanted: fn(&PortExposureSpec) -> bool| -> BTreeSet<u16> {
        live.iter().filter(|spec| wanted(spec)).map(|spec| spec.port).collect()
    };
    let public = ports(|spec| spec.access == Access::Public);
    let direct = ports(|spec| spec.routing == Routing::Direct);
    if public.is_empty() {
        return None;
    }
    let mut ingress = vec![json!({"from": [{"podSelector": sandboxes("DoesNotExist")}], "ports": tcp(public)})];
    if !direct.is_empty() {
        let from = match settings.network_policy.gateway_peers.as_slice() {
            [] => json!([{"namespaceSelector": {}, "podSelector": sandboxes("DoesNotExist")}]),
            peers => json!(peers),
        };
        ingress.push(json!({"from": from, "ports": tcp(direct)}));
    }
    let pod = json!({"matchLabels": {names::SANDBOX_UID_LABEL: sandbox_uid}});
    Some(json!({"podSelector": pod, "policyTypes": ["Ingress"], "ingress": ingress}))
}

fn sandboxes(operator: &str) -> Value {
    json!({"matchExpressions": [{"key": names::SANDBOX_UID_LABEL, "operator": operator}]})
}

fn tcp(ports: impl IntoIterator<Item = u16>) -> Value {
    ports.into_iter().map(|port| json!({"protocol": "TCP", "port": port})).collect()
}

/// Fills in what the API server would, so that the stored policy does not look edited.
fn with_protocols(mut rule: Value) -> Value {
    let ports = rule.get_mut("ports").and_then(Value::as_array_mut).into_iter().flatten();
    for port in ports.filter_map(Value::as_object_mut) {
        port.entry("protocol").or_insert("TCP".into());
    }
    rule
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{exposure, settings};

    #[test]
    fn no_rule_of_ours_is_open_to_all_peers() {
        let mut settings = settings();
        settings.network_policy.blocked_cidrs = vec!["0.0.0.0/0".parse().unwrap(), "::/0".parse().unwrap()];
        let egress = isolation(&settings)["egress"].take();
        assert_eq!(egress.as_array().unwrap().len(), 1, "only the api is left: {egress}");
        assert_eq!(way_out(&settings), None);
    }

    #[test]
    fn the_resolvers_that_pods_are_given_are_open_on_port_53_alone() {
        let resolv_conf = "search svc.cluster.local\n# nameserver 10.0.0.9\nnameserver 169.254.20.10\n\
                           nameserver\tfd00::a # a cache\r\nnameserver 127.0.0.53\noptions ndots:5\n";
        let egress_with = |peers: Value| {
            let mut settings = settings();
            settings.network_policy.dns_peers = serde_json::from_value(peers).unwrap();
            add_resolvers(&mut settings.network_policy.dns_peers, resolv_conf);
            isolation(&settings)["egress"].as_array().unwrap()[1..].to_vec()
        };
        let block = |cidr: &str| json!({"ipBlock": {"cidr": cidr}});
        let ports = json!([{"protocol": "UDP", "port": 53}, {"protocol": "TCP", "port": 53}]);
        let kube_dns = json!({"podSelector": {"matchLabels": {"k8s-app": "kube-dns"}}});
        let to = json!([kube_dns, block("169.254.20.10/32"), block("fd00::a/128")]);
        assert_eq!(egress_with(json!([kube_dns])), [json!({"to": to, "ports": ports})]);

        let own = json!([block("192.0.2.53/32")]);
        assert_eq!(egress_with(own.clone()), [json!({"to": own, "ports": ports})]);
        assert_eq!(egress_with(json!([])).len(), 0);
    }

    #[test]
    fn only_public_ports_are_opened() {
        let private = exposure("a", json!({"access": "Private"})).spec;
        let public = exposure("b", json!({"port": 4000})).spec;
        assert_eq!(open_ports("uid", &[&private], &settings()), None);
        let policy = open_ports("uid", &[&private, &public], &settings()).unwrap();
        assert_eq!(
            policy["ingress"],
            json!([{"from": [{"podSelector": sandboxes("DoesNotExist")}], "ports": tcp([4000])}])
        );
    }
}
