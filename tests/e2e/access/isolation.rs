//! Network isolation. Traffic goes only between pods that the test made; the rest is read from the policy.

use crate::harness::*;

const POLICY: &str = "porthole-sandboxes";
const WAY_OUT: &str = "porthole-sandboxes-egress";
const LISTEN: &str = "0.0.0.0:3000 0.0.0.0:3001 0.0.0.0:3003 0.0.0.0:3002";

/// A pod whose app is listening.
struct Peer {
    pod: Object,
    address: String,
}

impl Peer {
    async fn of(pod: Object) -> Self {
        let address = pod.ready().await.text("/status/podIP").into();
        let peer = Self { pod, address };
        peer.expect(true, &peer, 3002).await;
        peer
    }

    /// Waits, since the enforcer learns of pods and policies a moment after the API does.
    async fn expect(&self, reachable: bool, other: &Self, port: u16) {
        let probe = format!("socat -u /dev/null TCP:{}:{port},connect-timeout=2 2>/dev/null; echo $?", other.address);
        let what = format!("{} to {}:{port} to be reachable={reachable}", self.pod.name, other.pod.name);
        eventually(&what, async || {
            let exec =
                kubectl(&["-n", &self.pod.namespace, "exec", "--quiet", &self.pod.name, "--", "sh", "-c", &probe]);
            match exec.await.ok().trim() {
                "0" if reachable => Ok(()),
                "1" if !reachable => Ok(()),
                code => Err(format!("socat exited with {code}")),
            }
        })
        .await;
    }
}

#[tokio::test]
async fn only_trusted_neighbours_reach_a_sandbox_and_it_reaches_none() {
    let (ns, far) = (Namespace::create("isolation").await, Namespace::create("isolation-far").await);
    ns.apply(sandbox("web").listen(LISTEN).spec("idleTimeout", 0)).await;
    let disguise = json!({
        "porthole.dev/sandbox": "", "porthole.dev/sandbox-uid": ns.sandbox("web").get().await.uid(),
        "app.kubernetes.io/name": "porthole", "app.kubernetes.io/instance": "porthole",
        "app.kubernetes.io/component": "proxy", "app.kubernetes.io/managed-by": "someone-else",
    });
    ns.apply(sandbox("rogue").listen(LISTEN).spec("podTemplate/metadata/labels", disguise)).await;
    let (trusted, outsider) =
        (ns.apply(pod("trusted").listen(LISTEN)).await, far.apply(pod("far").listen(LISTEN)).await);
    let public = ns.expose(exposure("web", 3000)).await;
    ns.expose(exposure("web", 3001).spec("access", "Private")).await;
    let direct = ns.expose(exposure("web", 3003).spec("routing", "Direct")).await;
    let (web, rogue, trusted, outsider) =
        tokio::join!(Peer::of(ns.pod("web")), Peer::of(ns.pod("rogue")), Peer::of(trusted), Peer::of(outsider));

    public.get("/").await.ok();
    eventually("the gateway to reach the pod itself", async || {
        let seen = direct.get("/").await.having(200)?.json();
        if seen["address"] == web.address { Ok(()) } else { Err(seen.to_string()) }
    })
    .await;
    tokio::join!(
        trusted.expect(true, &web, 3000),
        trusted.expect(true, &outsider, 3000),
        outsider.expect(true, &trusted, 3000),
    );
    let closed = [
        (&trusted, &web, 3001),
        (&trusted, &web, 3002),
        (&trusted, &web, 17777),
        (&trusted, &rogue, 3000),
        (&outsider, &web, 3000),
        (&outsider, &web, 3003),
        (&rogue, &web, 3000),
        (&rogue, &web, 17777),
        (&rogue, &trusted, 3000),
        (&web, &trusted, 3000),
        (&web, &outsider, 3000),
    ];
    join_all(closed.map(|(from, to, port)| from.expect(false, to, port))).await;
    // Still open, now that the enforcer has shown that it knows every pod.
    trusted.expect(true, &web, 3000).await;

    let names = async || Vec::from_iter(ns.list(kind::NETWORK_POLICY, "").await.iter().map(|it| it.name().to_owned()));
    assert_eq!(names().await, [POLICY, WAY_OUT, "web-open"]);
    ns.exposure("web-3000").patch_spec(json!({"access": "Private"})).await;
    trusted.expect(false, &web, 3000).await;
    ns.exposure("web-3003").delete().await;
    ns.object(kind::NETWORK_POLICY, "web-open").gone().await;
    assert_eq!(names().await, [POLICY, WAY_OUT]);
}

#[tokio::test]
async fn no_pod_starts_before_a_policy_that_lets_out_only_dns_the_api_and_the_internet() {
    let ns = Namespace::create("policy-first").await;
    let no_policies = json!({"count/networkpolicies.networking.k8s.io": "0"});
    let quota = ns.apply(manifest("v1", "ResourceQuota", "none").spec("hard", no_policies)).await;
    quota.until("to be in force", |quota| quota["status"]["used"].is_object()).await;
    let web = ns.apply(sandbox("web")).await;
    web.until("to name the refusal", |web| web["status"].to_string().contains("exceeded quota")).await;
    assert_eq!(ns.pod("web").find().await, None);
    quota.delete().await;
    ns.pod("web").exists().await;

    let policy = ns.object(kind::NETWORK_POLICY, POLICY);
    let made = policy.get().await;
    assert_eq!(made["spec"]["policyTypes"], json!(["Ingress", "Egress"]));
    let (mut blocks, mut pods) = (Vec::new(), Vec::new());
    let resolver = Object::new(kind::SERVICE, "kube-system", "kube-dns").get().await;
    let resolver = json!({"ipBlock": {"cidr": format!("{}/32", resolver.text("/spec/clusterIP"))}});
    let way_out = ns.object(kind::NETWORK_POLICY, WAY_OUT).get().await;
    for rule in [&made, &way_out].into_iter().flat_map(|policy| policy["spec"]["egress"].as_array().unwrap()) {
        for peer in rule["to"].as_array().expect("a rule with no peers allows all") {
            if *peer == resolver {
                assert_eq!(rule["ports"], json!([{"protocol": "UDP", "port": 53}, {"protocol": "TCP", "port": 53}]));
                continue;
            }
            if peer["ipBlock"].is_object() {
                blocks.push(peer["ipBlock"].clone());
                continue;
            }
            let namespace = peer["namespaceSelector"]["matchLabels"]["kubernetes.io/metadata.name"].as_str().unwrap();
            assert!(peer["podSelector"]["matchLabels"].is_object(), "{peer}");
            let ports = rule["ports"].as_array().unwrap().iter();
            pods.extend(ports.map(|port| format!("{namespace} {}/{}", port["port"], port.text("/protocol"))));
        }
    }
    pods.sort();
    assert_eq!(pods, ["kube-system 53/TCP", "kube-system 53/UDP", "porthole-system 8081/TCP"]);
    let private = ["10.0.0.0/8", "100.64.0.0/10", "169.254.0.0/16", "172.16.0.0/12", "192.168.0.0/16"];
    let internet =
        [json!({"cidr": "0.0.0.0/0", "except": private}), json!({"cidr": "::/0", "except": ["fc00::/7", "fe80::/10"]})];
    assert_eq!(blocks, internet);

    policy.delete().await;
    policy.until("to be put back", |again| again.uid() != made.uid() && again["spec"] == made["spec"]).await;
}

mod alone {
    use super::*;
    use crate::access::credentials::Link;

    /// One test, since an upgrade is dear.
    #[tokio::test]
    async fn an_upgrade_changes_the_policy_and_the_trusted_hops_and_keeps_the_keys() {
        let ns = Namespace::create("widen").await;
        ns.apply(sandbox("web").listen(LISTEN)).await;
        ns.apply(sandbox("offline").listen(LISTEN).spec("internet", false)).await;
        let database = ns.apply(pod("database").label("e2e", "database").listen(LISTEN)).await;
        let link = Link::create(&ns, Link::manifest("link")).await;
        let fenced = Link::create(&ns, Link::manifest("fenced").spec("allowFrom", json!(["203.0.113.7"]))).await;
        let cookie = link.cookie().await;
        let (web, database) = (Peer::of(ns.pod("web")).await, Peer::of(database).await);
        web.expect(false, &database, 3000).await;

        let rule = json!({"to": [{"podSelector": {"matchLabels": {"e2e": "database"}}}], "ports": [{"port": 3000}]});
        let values = json!({"networkPolicy": {"internet": false, "extraEgress": [rule]}, "proxy": {"trustedHops": 2}});
        let _restore = release::upgrade(values).await;
        web.expect(true, &database, 3000).await;
        web.expect(false, &database, 3001).await;
        let policy = ns.object(kind::NETWORK_POLICY, WAY_OUT).get().await;
        assert!(!policy["spec"].to_string().contains("ipBlock"), "{policy}");
        // That one policy is also the way to the internet, which this cluster cannot reach.
        Peer::of(ns.pod("offline")).await.expect(false, &database, 3000).await;
        ns.exec("offline", "curl --fail --silent --max-time 20 localhost:7777/v1/self/exposures").await.ok();

        link.site.get("/").header("cookie", &cookie).await.ok();

        let site = fenced.site.through(&release::proxies().await[0]);
        site.get(&fenced.path("")).header("x-forwarded-for", "198.51.100.1, 203.0.113.7, 198.51.100.2").await.ok();
        site.get(&fenced.path("")).header("x-forwarded-for", "198.51.100.1, 203.0.113.7").await.is(404);
    }
}
