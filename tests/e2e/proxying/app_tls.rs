//! Apps that serve HTTPS themselves.

use crate::harness::*;

/// It answers in HTTP/1.0 with no length, and closes without telling TLS.
const PYTHON: &str = "
import http.server, ssl, subprocess
subprocess.run('openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=old -keyout /tmp/k -out /tmp/c', shell=True)
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.wfile.write(b'HTTP/1.0 200 OK\\r\\n\\r\\nfrom Python')
server = http.server.HTTPServer(('127.0.0.1', 5443), Handler)
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain('/tmp/c', '/tmp/k')
server.socket = context.wrap_socket(server.socket, server_side=True)
server.serve_forever()
";

#[tokio::test]
async fn an_app_that_speaks_tls_is_served_with_app_tls_and_a_mismatch_is_named() {
    let ns = Namespace::create("tls").await;
    let python = json!({"name": "python", "image": environment::toolbox_image(), "imagePullPolicy": "IfNotPresent", "command": ["python3", "-c", PYTHON]});
    ns.apply(sandbox("web").env("LISTEN_TLS", "3443").with_container(python)).await;

    for port in [3443, 5443] {
        let refusal = ns.expose(exposure("web", port)).await.get("/").await.is_own(502, "unreachable").text();
        assert!(refusal.contains("seems to speak TLS"), "{port}: {refusal}");
    }
    let plain = ns.expose(exposure("web", 3000).spec("appTls", true)).await;
    assert!(plain.get("/").await.is_own(502, "unreachable").text().contains("remove appTls"));

    assert!(ns.porthole(&["expose", "web", "5443/https"]).await.failed().contains("no TLS to the app"));
    let checked = ns.porthole(&["expose", "web", "5443/https", "--replace", "--health-path", "/"]).await.ok();
    ns.exposure("web-5443").condition("Healthy", "True").await;
    assert_eq!(served(&Site::new(checked.trim())).await.text(), "from Python");

    let site = ns.expose(exposure("web", 3443).spec("appTls", true)).await;
    served(&site).await;
    let seen = site.post("/", "a form").header("origin", &site.url).await.ok().json();
    assert_eq!((seen.text("/body"), seen.text("/headers/origin")), ("a form", "https://localhost:3443"));
    let redirect = site.get(&respond(&[("header", "location:https://localhost:3443/next")])).await;
    assert_eq!(redirect.header("location"), format!("{}/next", site.url));
    assert_eq!(site.post("/hash", vec![7; 8 << 20]).await.ok().json()["bytes"], 8 << 20);
    let large = "x".repeat(60_000);
    assert_eq!(site.get("/").websocket().await.ask(&large).await, large);

    ns.expose(exposure("web", 3443).spec("appTls", true).spec("protocol", "H2C")).await;
    eventually("HTTP/2 over TLS", async || {
        let headers = site.get("/").await.ok().json()["headers"].take();
        if headers[":scheme"] == "https" { Ok(()) } else { Err(headers.to_string()) }
    })
    .await;
}

/// An edit reaches the proxies by their own watches.
async fn served(site: &Site) -> Reply {
    for proxy in release::proxies().await {
        eventually("the edit to reach a proxy", async || site.through(&proxy).get("/").await.having(200)).await;
    }
    site.get("/").await.ok()
}
