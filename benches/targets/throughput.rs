//! What the proxy and the agent do with a second of CPU, and what the agent costs at rest.

use crate::{
    harness::*,
    process::Pid,
    report::{Row, Samples, row},
    rivals::{LARGE, Place, SMALL, Server},
};

const ROUNDS: usize = 5;
const SECONDS: u8 = 3;
const REST: Duration = secs(30);
const REPORT: &str = r#"done = function(s, latency)
  local e = s.errors
  print(string.format("\n[%d, %d, %d]", s.requests, latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout))
end"#;

const AS_POST: &str = r#"wrk.method = "POST"; wrk.body = string.rep("x", 1024)"#;
const BEHIND_THE_HOP: &str = "nginx behind the hop";

#[derive(Clone, Default)]
struct Figures {
    per_second: Samples,
    per_cpu_second: Samples,
    per_agent_second: Samples,
    p99: Samples,
}

struct Load<'a> {
    host: &'a str,
    script: &'a str,
    agent: Pid,
}

impl Load<'_> {
    async fn apply(&self, server: &Server, path: &str, connections: &str, figures: &mut Figures) {
        let before = [server.pid, self.agent].map(Pid::cpu_seconds);
        let output = run(
            "wrk",
            &[
                "--threads",
                "1",
                "--connections",
                connections,
                "--duration",
                &SECONDS.to_string(),
                "--script",
                self.script,
            ],
        )
        .args(&["--header", &format!("Host: {}", self.host), &format!("http://{}{path}", server.address)])
        .await
        .ok();
        let [requests, p99_micros, errors]: [f64; 3] = serde_json::from_str(output.lines().last().unwrap()).unwrap();
        assert!(errors == 0.0, "{} failed requests:\n{output}", server.name);
        figures.per_second.0.push(requests / f64::from(SECONDS));
        figures.per_cpu_second.0.push(requests / (server.pid.cpu_seconds() - before[0]));
        figures.per_agent_second.0.push(requests / (self.agent.cpu_seconds() - before[1]));
        figures.p99.0.push(p99_micros / 1000.0);
    }
}

pub async fn measure() -> Vec<Row> {
    // The limit gives the proxy one worker. The rivals keep no access log either, and need a way to the app's port.
    let from_the_proxy =
        json!({"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": release::NAMESPACE}}});
    let _restore = release::upgrade(json!({
        "proxy": {"replicas": 1, "accessLog": false, "resources": {"limits": {"cpu": "1900m"}}},
        "networkPolicy": {"extraIngress": [{"from": [from_the_proxy]}]},
    }))
    .await;

    let (ns, directory) = (Namespace::create("bench").await, tempfile::tempdir().unwrap());
    ns.apply(sandbox("web").command(&["sleep", "infinity"])).await.phase("Running").await;
    let (pod, proxy) = (ns.pod("web"), release::pods("proxy").await.remove(0));
    let (agent, porthole) = (Pid::of(&pod, "porthole-agent").await, Pid::of(&proxy, "proxy").await);
    let app = Pid::of(&pod, "app").await;
    let (pod, proxy, directory) = (pod.get().await, proxy.get().await, directory.path());
    let upstream = Place { pid: app, ip: pod.text("/status/podIP"), directory }.upstream().await;
    let hop = Place { pid: agent, ip: pod.text("/status/podIP"), directory }.hop(&upstream.address).await;
    let host = ns.expose(exposure("web", 3000)).await.host;

    let before = agent.cpu_seconds();
    tokio::time::sleep(REST).await;
    let mut rows = vec![
        row("Agent: private memory", agent.private_mebibytes(), "MiB").at_most(5.0),
        row("Agent: CPU in 30 idle seconds", ((agent.cpu_seconds() - before) * 1000.0).round(), "ms").at_most(10.0),
    ];

    let place = Place { pid: porthole, ip: proxy.text("/status/podIP"), directory };
    let servers = [
        Server::running("Porthole", porthole, format!("{}:8080", place.ip)),
        place.nginx("nginx", 8081, &upstream.address).await,
        place.nginx(BEHIND_THE_HOP, 8084, &hop.address).await,
        place.envoy(&upstream.address).await,
        place.traefik(&upstream.address).await,
    ];
    let script = directory.join("report.lua");
    std::fs::write(&script, REPORT).unwrap();
    let load = Load { host: &host, script: script.to_str().unwrap(), agent };
    crate::line::quiet().await;

    let mebibytes = (LARGE.1 >> 20) as f64;
    for (path, connections, size, unit, factor) in
        [(SMALL.0, "64", "1 KiB", "requests", 1.0), (LARGE.0, "4", "10 MiB", "MiB", mebibytes)]
    {
        let mut figures = vec![Figures::default(); servers.len()];
        for _ in 0..ROUNDS {
            for (server, figures) in servers.iter().zip(&mut figures) {
                load.apply(server, path, connections, figures).await;
            }
        }
        let (ours, rivals) = (&figures[0], servers.iter().zip(&figures).skip(1));
        for (rival, theirs) in rivals.clone() {
            let ours =
                row(format!("Proxy at {size}: {unit} per CPU second"), ours.per_cpu_second.median() * factor, "");
            let ours = ours.beside(rival.name, theirs.per_cpu_second.median() * factor);
            rows.push(match rival.name {
                "nginx" => ours.at_least(0.8),
                BEHIND_THE_HOP if path == LARGE.0 => ours,
                _ => ours.at_least(1.0),
            });
        }
        rows.push(row(format!("Agent at {size}: {unit} per CPU second"), ours.per_agent_second.median() * factor, ""));
        for (rival, theirs) in rivals.filter(|_| path == SMALL.0) {
            let ours = row("Proxy and agent at 1 KiB: p99", ours.p99.median(), "ms");
            let ours = ours.beside(rival.name, theirs.p99.median());
            rows.push(match rival.name {
                "nginx" => ours.at_most(1.25),
                BEHIND_THE_HOP => ours,
                _ => ours.at_most(1.0),
            });
        }
    }

    let posting = directory.join("post.lua");
    std::fs::write(&posting, format!("{AS_POST}\n{REPORT}")).unwrap();
    rows.extend(posts(&servers[0], &load, &Load { script: posting.to_str().unwrap(), ..load }).await);
    rows
}

async fn posts(proxy: &Server, getting: &Load<'_>, posting: &Load<'_>) -> [Row; 3] {
    let [mut gets, mut posts]: [Figures; 2] = Default::default();
    for _ in 0..ROUNDS {
        getting.apply(proxy, SMALL.0, "64", &mut gets).await;
        posting.apply(proxy, SMALL.0, "64", &mut posts).await;
    }
    let beside_gets = |measure, of: fn(&Figures) -> &Samples| {
        row(measure, of(&posts).median(), "").beside("GETs", of(&gets).median())
    };
    [
        beside_gets("POSTs a second, at 1 KiB", |figures| &figures.per_second).at_least(0.7),
        beside_gets("POSTs per CPU second of the proxy", |figures| &figures.per_cpu_second),
        beside_gets("POSTs per CPU second of the agent", |figures| &figures.per_agent_second),
    ]
}
