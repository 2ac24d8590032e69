//! One sandbox through its pauses, from the first to its hibernation.

use super::{assert_never_restarted, pausable, stopped_processes};
use crate::{harness::*, runner::shell};

const ON_SIGTERM: &str = "process.on('SIGTERM', () => fs.writeFileSync('/workspace/last', 'SIGTERM'));";

async fn next_line_with(terminal: &mut Process, text: &str) {
    loop {
        let line = terminal.line().await;
        assert!(!line.contains("Stopped"), "the shell took its job for suspended: {line}");
        if line.contains(text) {
            return;
        }
    }
}

#[tokio::test]
async fn a_pause_keeps_memory_files_terminals_and_sockets_and_gives_up_the_requests() {
    let ns = Namespace::create("pause").await;
    let app = format!("{ON_SIGTERM} {{ {} }}", include_str!("../../apps/echo.cjs"));
    let web = pausable("web").command(&["node", "-e", &app]).workspace().spec("ignore/paths", json!(["/poll"]));
    let web = ns.apply(web.container("resources/requests", json!({"cpu": "50m", "memory": "512Mi"}))).await;
    let check = json!({"path": "/health", "interval": "1s", "failureThreshold": 1, "timeout": "5s"});
    let (site, pod) = (ns.expose(exposure("web", 3000).spec("healthCheck", check)).await, ns.pod("web"));
    let boot = site.boot().await;
    let mut socket = site.get("/socket").websocket().await;
    let mut tab = site.get("/").header("sec-websocket-protocol", "vite-hmr").websocket().await;
    shell(&ns, "web", "echo kept >/tmp/file").await.ok();
    let mut terminal = ns.porthole(&["exec", "web", "-it", "--", "bash"]).spawn();
    terminal
        .send("sleep 999 & sleep 1; kill -STOP $!; wait 2>/dev/null; echo $((6 * 7)); sed -u 's/^/job read /'")
        .await;
    while !terminal.line().await.ends_with("42") {}
    terminal.send("before").await;
    next_line_with(&mut terminal, "job read before").await;

    assert!(ns.porthole(&["pause", "web"]).await.ok().starts_with("sandbox web is paused"));
    let shrunk = pod.allocated("1m").await;
    let mebibytes: u32 = shrunk.text("/memory").trim_end_matches("Mi").parse().unwrap();
    assert!((20..200).contains(&mebibytes), "{shrunk}");
    let paused = web.get().await;
    assert_eq!((paused.phase(), paused.condition("Ready").text("/status")), ("Running", "True"));
    let full_cpu = paused["status"]["pod"]["requests"]["cpuMillicores"].as_u64().unwrap();
    let table = ns.kubectl(&["get", "sandbox", "web"]).await.ok();
    let (head, row) = table.split_once('\n').unwrap();
    assert!(row[head.find("PAUSED").unwrap()..].starts_with(|c: char| c.is_ascii_digit()), "{table}");

    // None of these is a use.
    tab.send("ping").await;
    site.get("/poll").await.is_own(503, "paused");
    site.get("/").header("user-agent", "Googlebot/2.1").await.is_own(503, "paused");
    assert_eq!(stopped_processes(&ns, "web").await, "bash node sed sleep");
    throughout(secs(7), "the pause to last, and the exposure to stay Active", async || {
        let (sandbox, exposure) = (web.get().await, ns.exposure("web-3000").get().await);
        let is_as_before =
            sandbox["status"]["pausedAt"] == paused["status"]["pausedAt"] && exposure.phase() == "Active";
        if is_as_before { Ok(()) } else { Err(sandbox.summary() + &exposure.summary()) }
    })
    .await;

    assert_eq!(socket.ask("still open").await, "still open");
    assert_eq!(tab.receive().await, "ping");
    web.resumed().await;
    assert_eq!(pod.allocated("50m").await["memory"], "512Mi");
    assert_eq!(stopped_processes(&ns, "web").await, "sleep", "what its user had stopped");

    web.pause().await;
    terminal.send("after").await;
    next_line_with(&mut terminal, "job read after").await;
    web.pause().await;
    assert_eq!(shell(&ns, "web", "cat /tmp/file").await.ok(), "kept\n");
    web.pause().await;
    assert_eq!(site.boot().await, boot);
    assert_never_restarted(&pod).await;

    // Left alone, it pauses and then hibernates, and the app is told.
    drop((terminal, socket, tab));
    web.patch_spec(json!({"pauseAfter": "2s", "idleTimeout": "10s"})).await;
    web.resumed().await;
    web.condition("Paused", "True").await;
    let used = web.phase("Hibernated").await["status"]["usage"].take();
    let [running, paused, cpu] =
        ["runningSeconds", "pausedSeconds", "cpuMillicoreSeconds"].map(|total| used[total].as_u64().unwrap());
    // For seven seconds at least, it had 1m in place of its 50m.
    assert!(paused >= 10 && cpu <= full_cpu * (running + paused) - 49 * 7, "{used}");
    assert_eq!(site.get("/file?path=/workspace/last").await.ok().text(), "SIGTERM");
}
