//! Bodies and sockets that are long, large or slow.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use bytes::Bytes;
use futures::{StreamExt, channel::mpsc, stream};
use ring::digest;

use crate::harness::*;

const MIB: usize = 1 << 20;

#[tokio::test]
async fn a_download_of_over_a_minute_and_streams_silent_for_as_long_are_not_cut() {
    let (ns, site) = echo_site("long").await;
    let mut feed = site.get("/feed").stream().await;
    let mut socket = site.get("/").websocket().await;
    let late_answer = site.get("/respond?delay=63000&body=late").stream();
    let download = async { site.get("/ticks?every=1000&count=64").stream().await.finish().await };
    let (late_answer, download) = tokio::join!(late_answer, download);

    assert_eq!(download.ok().text(), (0..64).map(|tick| format!("data: {tick}\n\n")).collect::<String>());
    assert_eq!(late_answer.finish().await.ok().text(), "late");
    site.post("/feed/write", "still here").await.ok();
    feed.until("still here").await;
    assert_eq!(socket.ask("still here").await, "still here");

    let route = ns.object(kind::ROUTE, "web-3000").get().await;
    for rule in route["spec"]["rules"].as_array().unwrap() {
        assert_eq!(rule["timeouts"]["request"], "0s");
    }
}

/// 1024 different mebibytes. They are views of one buffer, so making them costs nothing.
fn gibibyte() -> impl Iterator<Item = Bytes> + Clone {
    let noise: Bytes = std::iter::repeat_with(|| fastrand::u8(..)).take(MIB + 1024).collect();
    (0..1024).map(move |start| noise.slice(start..start + MIB))
}

#[tokio::test]
async fn a_gibibyte_uploaded_to_a_sleeping_sandbox_arrives_whole_in_bounded_memory() {
    let ns = Namespace::create("upload").await;
    // Some kernels let each socket hold 32 MiB, and this pod has two on the way.
    let small_buffers = json!({"sysctls": [{"name": "net.ipv4.tcp_rmem", "value": "4096 131072 1048576"}]});
    ns.apply(sandbox("web").asleep().gated().pod_spec("securityContext", small_buffers)).await;
    let site = ns.expose(exposure("web", 3000)).await;

    let (chunks, taken) = (gibibyte(), Arc::new(AtomicUsize::new(0)));
    let mut expected = digest::Context::new(&digest::SHA256);
    chunks.clone().for_each(|chunk| expected.update(&chunk));
    let expected: String = expected.finish().as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    let counter = taken.clone();
    let body = stream::iter(chunks).inspect(move |_| _ = counter.fetch_add(1, Ordering::Relaxed));

    // Nothing reads the body while it is held, nor for a while in the app. Only sockets' buffers may fill.
    let upload = site.request("PUT", "/hash?delay=4000").body_stream(body).stream();
    let watch = async {
        ns.pod("web").exists().await;
        tokio::time::sleep(secs(2)).await;
        ns.pod("web").open_gate().await;
        while site.times_seen("/hash?delay=4000").await == 0 {
            tokio::time::sleep(millis(100)).await;
        }
        tokio::time::sleep(secs(2)).await;
        let taken = taken.load(Ordering::Relaxed);
        assert!(taken < 64, "{taken} MiB were taken from the client before the app read any");
    };
    let (reply, ()) = tokio::join!(tokio::time::timeout(secs(300), upload), in_time("the upload to begin", watch));
    assert_eq!(reply.unwrap().finish().await.ok().json(), json!({"bytes": 1024 * MIB, "sha256": expected}));
}

#[tokio::test]
async fn each_chunk_arrives_before_the_next_is_written_in_both_directions() {
    let (_ns, site) = echo_site("chunks").await;
    for kind in ["text/event-stream", "text/plain"] {
        let mut feed = site.get(&format!("/feed?type={kind}")).stream().await;
        feed.until("open\n").await;
        for chunk in ["one", "two", "three"] {
            site.post("/feed/write", chunk).await.ok();
            assert_eq!(feed.until(chunk).await, chunk);
        }
    }

    // Gateways are commonly half duplex over HTTP/1.1.
    for call in
        [site.request("POST", "/duplex").http2(), site.through(&release::proxies().await[0]).request("POST", "/duplex")]
    {
        let (sender, body) = mpsc::unbounded();
        sender.unbounded_send(Bytes::from("first")).unwrap();
        let mut echo = in_time("the head of the answer", call.body_stream(body).stream()).await;
        echo.until("first").await;
        sender.unbounded_send(Bytes::from("second")).unwrap();
        echo.until("second").await;
        drop(sender);
        echo.finish().await.ok();
    }
}

#[tokio::test]
async fn a_websocket_keeps_its_query_and_subprotocol_and_waits_for_the_apps_own_101() {
    let (_ns, site) = echo_site("websocket").await;
    let start = Instant::now();
    let mut socket =
        site.get("/chat?room=a%20b&delay=1000").header("sec-websocket-protocol", "v2, v1").websocket().await;
    assert!(start.elapsed() >= secs(1));
    assert_eq!(socket.headers["sec-websocket-protocol"], "v2");

    let seen = socket.describe().await;
    assert_eq!(seen["url"], "/chat?room=a%20b&delay=1000");
    assert_eq!(seen["headers"]["sec-websocket-protocol"], "v2, v1");
    let long = "é".repeat(30_000);
    assert_eq!(socket.ask(&long).await, long);
    assert!(socket.ping().await);

    assert_eq!(site.get("/chat?status=403").try_websocket().await.unwrap_err().is(403).text(), "refused");
}
