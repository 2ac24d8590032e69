//! Requests that no honest client sends. They go straight to a proxy, since the gateway would refuse or mend them.

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::harness::*;

const HEAD_TIMEOUT: Duration = secs(10);

#[tokio::test]
async fn malformed_and_slow_requests_are_refused_and_never_reach_the_app() {
    let ns = Namespace::create("bad-requests").await;
    ns.apply(sandbox("web")).await;
    let site = ns.expose(exposure("web", 3000)).await.through(&release::proxies().await[0]);

    let head = format!("GET /bad HTTP/1.1\r\nhost: {}\r\n", site.authority);
    let dripped = format!("{head}x-slow: {}", "a".repeat(100));
    tokio::join!(
        malformed_requests_are_refused(&site),
        is_dropped_in_time(&site, "", ""),
        is_dropped_in_time(&site, &head, ""),
        is_dropped_in_time(&site, &head, &dripped[head.len()..]),
        is_dropped_in_time(&site, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", ""),
        a_pause_between_requests_is_allowed(&site),
    );
    let seen = site.get("/seen").await.ok().text();
    assert!(seen.contains("/good") && !seen.contains("/bad"), "{seen}");
}

async fn malformed_requests_are_refused(site: &Site) {
    let host = &site.authority;
    let padding = |kib: usize| format!("x-padding: {}\r\n\r\n", "a".repeat(kib * 1024));
    let fields = |count: usize| (0..count).map(|n| format!("x-{n}: a\r\n")).collect::<String>() + "\r\n";
    let (chunked, body) = ("transfer-encoding: chunked\r\n", "\r\n1\r\na\r\n0\r\n\r\n");
    let cases = [
        ("GET /good", padding(100), 200),
        ("GET /bad", padding(129), 431),
        ("GET /good", fields(150), 200),
        ("GET /bad", fields(201), 431),
        ("POST /good", format!("{chunked}{body}"), 200),
        ("POST /good", "content-length: 1\r\n\r\na".into(), 200),
        ("POST /bad", format!("content-length: 4\r\n{chunked}{body}"), 400),
        ("POST /bad", format!("{chunked}content-length: 4\r\n{body}"), 400),
        ("POST /bad", "content-length: 1\r\ncontent-length: 2\r\n\r\nab".into(), 400),
        ("GET /bad", format!("host: {host}\r\n\r\n"), 400),
        (&format!("GET http://{host}/bad"), "\r\n".into(), 400),
        (&format!("CONNECT {host}"), "\r\n".into(), 405),
    ];
    for (line, rest, status) in cases {
        let answer = site.raw(&format!("{line} HTTP/1.1\r\nhost: {host}\r\nconnection: close\r\n{rest}")).await;
        assert!(answer.starts_with(&format!("HTTP/1.1 {status} ")), "{line} with {rest:.60?} got {answer:.300?}");
    }
}

/// Sends `start` and then drips `rest`, a byte each second.
async fn is_dropped_in_time(site: &Site, start: &str, rest: &str) {
    let (mut reader, mut writer) = tokio::io::split(site.connect().await);
    let began = Instant::now();
    let drip = async {
        writer.write_all(start.as_bytes()).await.unwrap();
        for byte in rest.bytes() {
            tokio::time::sleep(secs(1)).await;
            writer.write_all(&[byte]).await.ok();
        }
        std::future::pending().await
    };
    let mut answer = Vec::new();
    tokio::select! {
        () = drip => {}
        _ = tokio::time::timeout(2 * HEAD_TIMEOUT, reader.read_to_end(&mut answer)) => {}
    }
    let waited = began.elapsed();
    assert!(HEAD_TIMEOUT - secs(2) < waited && waited < 2 * HEAD_TIMEOUT, "{start:?} was held for {waited:?}");
}

/// Gateways keep their connections, and lose a request if one closes just as it is reused.
async fn a_pause_between_requests_is_allowed(site: &Site) {
    let mut connection = site.connect().await;
    let request = |end: &str| format!("GET /good HTTP/1.1\r\nhost: {}\r\n{end}\r\n", site.authority);
    connection.write_all(request("").as_bytes()).await.unwrap();
    tokio::time::sleep(HEAD_TIMEOUT + secs(2)).await;
    connection.write_all(request("connection: close\r\n").as_bytes()).await.unwrap();
    let mut answers = String::new();
    in_time("two answers", connection.read_to_string(&mut answers)).await.unwrap();
    assert_eq!(answers.matches("HTTP/1.1 200 ").count(), 2, "{answers}");
}

/// The gateway sends other people's requests on the same connection.
#[tokio::test]
async fn a_refusal_that_comes_before_the_body_spoils_no_connection_and_waits_for_the_body_only_so_long() {
    let nowhere = Site::new(&format!("https://3000-aaaaaaaaaaaaaaaa.{}", release::domain().await));
    let servers = [
        (nowhere.through(&release::proxies().await[0]), "HTTP/1.1 404"),
        (Site::of_pod(&release::pods("api").await[0], 8080), "HTTP/1.1 401"),
    ];
    let checks = servers.map(async |(site, refusal)| {
        let head = format!(
            "POST /v1/namespaces/a/sandboxes HTTP/1.1\r\nhost: {}\r\nx-forwarded-for: 192.0.2.77\r\n\
             content-length: 2\r\n\r\n",
            site.authority
        );
        let (mut connection, mut answers) = (site.connect().await, String::new());
        connection.write_all(head.as_bytes()).await.unwrap();
        answers.push(in_time("the first refusal", connection.read_u8()).await.unwrap().into());
        connection.write_all(format!("{{}}{head}").as_bytes()).await.unwrap();
        in_time("the server to give up on the second body", connection.read_to_string(&mut answers)).await.unwrap();
        assert_eq!(answers.matches(refusal).count(), 2, "{answers}");
    });
    join_all(checks).await;
}
