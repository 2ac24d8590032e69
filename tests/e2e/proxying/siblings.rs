//! Several ports of one sandbox, which know each other as `localhost`.

use crate::harness::*;

const FRONT: &str = "http://localhost:3000";

async fn redirect(site: &Site, to: &str) -> String {
    let target = respond(&[("status", "302"), ("header", &format!("location:{to}"))]);
    site.get(&target).await.is(302).header("location").into()
}

#[tokio::test]
async fn ports_redirect_to_and_call_each_other_and_know_their_urls() {
    let ns = Namespace::create("siblings").await;
    let web = sandbox("web").listen("127.0.0.1:3000 127.0.0.1:4000 127.0.0.1:5000");
    ns.apply(web.env("API_URL", "$(PORTHOLE_URL_TEMPLATE)/api")).await;
    ns.apply(sandbox("other").asleep()).await;
    let stranger = ns.expose(exposure("other", 3000)).await;
    let front = ns.expose(exposure("web", 3000)).await;
    let api = ns.expose(exposure("web", 4000)).await;
    let link = ns.porthole(&["expose", "web", "5000", "--access", "token"]).await.ok();
    let secret = Site::new(link.trim());
    let token = link.trim().rsplit('/').next().unwrap();
    // Once each proxy serves the last exposure, it knows them all.
    for proxy in release::proxies().await {
        secret.through(&proxy).get("/").header("x-porthole-token", token).await.ok();
    }

    let variables = ns.exec("web", "echo $PORTHOLE_SANDBOX $PORTHOLE_URL_TEMPLATE $API_URL").await.ok();
    assert_eq!(variables.replace("{port}", "4000"), format!("web {0} {0}/api\n", api.url));

    assert_eq!(redirect(&front, "http://localhost:4000/login?a=b").await, format!("{}/login?a=b", api.url));
    for kept in ["http://localhost:5000/", "http://localhost:6000/"] {
        assert_eq!(redirect(&front, kept).await, kept);
    }

    let allowing_front = respond(&[("header", &format!("access-control-allow-origin:{FRONT}"))]);
    let call = async |to: &Site, from: &Site| {
        let send = |target| to.request("OPTIONS", target).header("origin", &from.url).header("x-porthole-token", token);
        let seen = send("/").await.ok().json().text("/headers/origin").to_owned();
        (seen, send(&allowing_front).await.ok().header("access-control-allow-origin").to_owned())
    };
    assert_eq!(call(&api, &front).await, (FRONT.into(), front.url.clone()));
    assert_eq!(call(&api, &stranger).await, (stranger.url.clone(), FRONT.into()));
    assert_eq!(call(&secret, &front).await, (front.url.clone(), FRONT.into()));
    assert_eq!(call(&api, &secret).await, ("http://localhost:5000".into(), FRONT.into()));

    assert_eq!(api.get(&allowing_front).await.header("vary"), "Origin");
    let back = api.get(&respond(&[("header", "location:http://localhost:5000/done")])).header("referer", &secret.url);
    assert_eq!(back.await.header("location"), format!("{}/done", secret.url));

    assert_eq!(front.get("/").await.header("x-robots-tag"), "noindex");
    assert_eq!(front.get(&respond(&[("header", "x-robots-tag:all")])).await.all("x-robots-tag"), ["all"]);

    let conflict = ns.porthole(&["expose", "web", "4000", "--host-header", "public"]).await.failed();
    assert!(conflict.contains("host header Localhost"), "{conflict}");
    ns.porthole(&["expose", "web", "4000", "--host-header", "public", "--replace"]).await.ok();
    let replaced = ns.porthole(&["expose", "web", "4000/websocket", "--replace", "-o", "json"]).await.json();
    assert_eq!((replaced.text("/protocol"), replaced.text("/host_header")), ("ws", "public"));
    let from_inside =
        r#"curl -s 127.0.0.1:7777/v1/self/expose -d '{"port": 6000, "host_header": "public", "app_tls": true}'"#;
    let exposed = ns.exec("web", from_inside).await.json();
    let spec = ns.exposure(exposed.text("/id")).get().await["spec"].take();
    assert_eq!((&spec["hostHeader"], &spec["appTls"]), (&json!("Public"), &json!(true)));
}
