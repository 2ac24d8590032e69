//! The wildcard certificate from cert-manager. The rest of the suite runs under the one from its CA issuer.

use crate::harness::*;

const CERTIFICATE: Kind = Kind("cert-manager.io/v1", "certificates");

#[tokio::test]
async fn the_gateway_serves_the_wildcard_that_cert_manager_issued() {
    Object::new(CERTIFICATE, release::NAMESPACE, "porthole").ready().await;
    let issuers_root = Object::new(kind::SECRET, "cert-manager", "authority").get().await.secret("tls.crt");
    let site = release::site("3000-0000000000000000").await.trusting(&issuers_root);
    site.get("/").await.is_own(404, "not-found");
}

mod alone {
    use chrono::{DateTime, TimeDelta, Utc};

    use crate::{faults::traffic::Traffic, harness::*};

    /// Pebble makes a new root each time that it starts.
    async fn pebbles_root() -> String {
        kubectl(&["-n", "cert-manager", "exec", "deployment/pebble", "--container=pebble", "--"])
            .args(&["curl", "--silent", "--fail", "--cacert", "/tls/ca.crt", "--connect-to", "::127.0.0.1:"])
            .args(&["https://pebble.cert-manager.svc:15000/roots/0"])
            .await
            .ok()
    }

    async fn expiry(site: &Site) -> DateTime<Utc> {
        let served = site.served_certificate().await;
        let (_, leaf) = x509_parser::parse_x509_certificate(&served).unwrap();
        DateTime::from_timestamp(leaf.validity().not_after.timestamp(), 0).unwrap()
    }

    async fn trusted(site: &Site) {
        eventually("the gateway to take up the certificate", async || site.get("/").try_send().await?.having(200))
            .await;
    }

    /// Nothing prompts the renewal. Each request checks the certificate anew, so one that came late would fail some.
    /// It cannot be much quicker: cert-manager renews with a third of the life left, and waits a minute for DNS.
    #[tokio::test]
    async fn an_acme_wildcard_is_renewed_before_it_expires_and_no_request_fails() {
        let (_ns, site) = echo_site("acme").await;
        let restore = release::upgrade(json!({"tls": {"issuerRef": {"name": "pebble"}}})).await;
        let under_pebble = site.trusting(&pebbles_root().await);
        trusted(&under_pebble).await;
        let first_expiry = expiry(&under_pebble).await;
        assert!(first_expiry < Utc::now() + TimeDelta::minutes(5), "too long to wait: {first_expiry}");

        let mut socket = under_pebble.get("/").websocket().await;
        let traffic = Traffic::start(&under_pebble);
        sleep_until(first_expiry + TimeDelta::seconds(2)).await;
        traffic.was_flawless().await;
        assert!(expiry(&under_pebble).await > first_expiry);
        assert_eq!(socket.ask("still open").await, "still open");

        drop(restore);
        trusted(&site).await;
    }
}
