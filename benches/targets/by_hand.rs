//! What people do without Porthole: a Service and an HTTPRoute of their own, on a Gateway of their own.

use crate::{harness::*, line::POLL, report::Samples};

const GATEWAY_API: &str = "gateway.networking.k8s.io/v1";

/// A plain create. An apply would cost the API server more, and flatter whatever is compared with it.
pub async fn create(ns: &Namespace, kind: Kind, manifest: Manifest) -> Object {
    ns.object(kind, cluster::request("POST", &kind.path(&ns.name), &manifest.0).await.unwrap().name())
}

/// Times what the API server alone takes over a PortExposure, and deletes that again.
pub async fn bare_create(ns: &Namespace, samples: &mut Samples) {
    samples.time(create(ns, kind::EXPOSURE, exposure("none", fastrand::u16(1024..)))).await.delete().await;
}

pub async fn make_gateway(ns: &Namespace) {
    let certificate = Object::new(kind::SECRET, release::NAMESPACE, "porthole-tls").get().await["data"].take();
    ns.apply(manifest("v1", "Secret", "tls").set("type", "kubernetes.io/tls").set("data", certificate)).await;
    let tls = json!({"certificateRefs": [{"name": "tls"}]});
    let listener = json!({"name": "https", "protocol": "HTTPS", "port": 443, "hostname": "*.by-hand.test", "tls": tls});
    let gateway = manifest(GATEWAY_API, "Gateway", "by-hand").spec("gatewayClassName", "traefik");
    ns.apply(gateway.spec("listeners", json!([listener]))).await.condition("Programmed", "True").await;
}

pub struct Pair {
    pub host: String,
    objects: [Object; 2],
}

/// Routes to port 3000 of the pods with the label `app`.
pub async fn pair(ns: &Namespace, name: &str, app: &str) -> Pair {
    let host = format!("{name}.by-hand.test");
    let service = manifest("v1", "Service", name).spec("selector/app", app).spec("ports", json!([{"port": 3000}]));
    let route = manifest(GATEWAY_API, "HTTPRoute", name)
        .spec("parentRefs", json!([{"name": "by-hand"}]))
        .spec("hostnames", json!([host]))
        .spec("rules", json!([{"backendRefs": [{"name": name, "port": 3000}]}]));
    // A route that Traefik sees before its endpoints costs another 2 s, so this is the pair at its best.
    let (service, of_service) =
        (create(ns, kind::SERVICE, service).await, format!("kubernetes.io/service-name={name}"));
    while ns.list(Kind("discovery.k8s.io/v1", "endpointslices"), &of_service).await.is_empty() {
        tokio::time::sleep(POLL).await;
    }
    Pair { host, objects: [service, create(ns, kind::ROUTE, route).await] }
}

impl Pair {
    pub async fn delete(self) {
        join_all(self.objects.iter().map(Object::delete)).await;
    }
}
