//! A page from real dev servers when awake, paused and hibernated, and how many paused ones fit the node.

use crate::{
    by_hand::bare_create,
    harness::*,
    line::Line,
    report::{Row, Samples, row, times},
};

const PAUSES: usize = 11;
const HIBERNATIONS: usize = 3;
/// Twice the target. Going on until the node is full would take minutes more.
const MOST_PER_AWAKE: usize = 10;
/// Under /frameworks, so that Node.js finds the image's packages from there.
const WORKSPACE: &str = "/frameworks/work";

struct Server {
    name: &'static str,
    setup: &'static str,
    command: &'static str,
    port: u16,
    page: &'static str,
}

const VITE: Server = Server {
    name: "Vite",
    setup: "cp -r /apps/vite app && echo {} >app/package.json",
    command: "vite app",
    port: 5173,
    page: "/",
};
const NEXT: Server = Server {
    name: "Next.js",
    setup: "cp -r /frameworks/next app && cp -r /frameworks/node_modules app",
    command: "env --chdir app next dev",
    port: 3000,
    page: "/",
};
const JUPYTER: Server = Server {
    name: "JupyterLab",
    setup: "true",
    command: "python -m jupyterlab --IdentityProvider.token=",
    port: 8888,
    page: "/lab",
};

impl Server {
    fn sandbox(&self, name: &str, directory: &str) -> Manifest {
        let image = std::env::var("PORTHOLE_FRAMEWORKS_IMAGE").expect("hack/bench sets PORTHOLE_FRAMEWORKS_IMAGE");
        let script = format!("set -e; [ -e .set-up ] || {{ {}; }}; touch .set-up; exec {}", self.setup, self.command);
        sandbox(name)
            .spec("pauseAfter", "20m")
            .command(&["sh", "-c", &script])
            .container("image", image)
            .container("workingDir", directory)
            .container("resources/requests", json!({"cpu": "250m", "memory": "1Gi"}))
    }

    async fn load(&self, host: &str, samples: &mut Samples) {
        let mut line = Line::to_gateway().await;
        // Longer than the proxy keeps a connection, so that no kind of load finds one open.
        tokio::time::sleep(millis(1600)).await;
        let request = http::Request::get(self.page).header("host", host);
        assert_eq!(samples.time(line.send(request, String::new())).await, 200, "from {}", self.name);
    }

    async fn measure(&self) -> [Row; 3] {
        let ns = Namespace::create("bench").await;
        let workspace = json!({"size": "2Gi", "mountPath": WORKSPACE});
        let (web, pod) = (ns.apply(self.sandbox("web", WORKSPACE).spec("workspace", workspace)).await, ns.pod("web"));
        let host = ns.expose(exposure("web", self.port)).await.host;
        for _ in 0..3 {
            self.load(&host, &mut Samples::default()).await;
        }
        let [mut awake, mut paused, mut hibernated, mut bare]: [Samples; 4] = Default::default();
        for _ in 0..PAUSES {
            self.load(&host, &mut awake).await;
            tokio::time::sleep(millis(300)).await;
            bare_create(&ns, &mut bare).await;
            web.pause().await;
            pod.allocated("1m").await;
            self.load(&host, &mut paused).await;
            pod.allocated("250m").await;
        }
        for _ in 0..HIBERNATIONS {
            web.hibernate().await;
            self.load(&host, &mut hibernated).await;
        }
        web.hibernate().await;
        let measure = format!("A page from a paused {}", self.name);
        let extra = row(format!("{}: what the pause adds", self.name), paused.median() - awake.median(), "ms");
        [
            times(&measure, 50, &paused, "awake", &awake),
            extra.beside("bare create", bare.median()).at_most(2.0),
            times(&measure, 50, &paused, "hibernated", &hibernated).at_most(0.05),
        ]
    }
}

pub async fn measure() -> Vec<Row> {
    let mut rows = Vec::new();
    for server in [VITE, NEXT, JUPYTER] {
        rows.extend(server.measure().await);
    }
    rows.push(density().await);
    rows
}

/// Starts Vite sandboxes until one finds no room, pauses them all, and goes on with each paused in turn.
async fn density() -> Row {
    let ns = Namespace::create("bench").await;
    let fits = async |index: usize| {
        let name = format!("web{index}");
        ns.apply(VITE.sandbox(&name, "/tmp")).await;
        let scheduled = ns.pod(&name).until("a verdict", |pod| pod.condition("PodScheduled").is_object()).await;
        scheduled.condition("PodScheduled")["status"] == "True"
    };
    let use_and_pause = async |index: usize| {
        let name = format!("web{index}");
        ns.expose(exposure(&name, VITE.port)).await.get(VITE.page).await.ok();
        ns.sandbox(&name).pause().await;
        ns.pod(&name).allocated("1m").await;
    };
    let mut awake = 0;
    while fits(awake).await {
        awake += 1;
    }
    for index in 0..=awake {
        use_and_pause(index).await;
    }
    let mut paused = awake + 1;
    while paused < MOST_PER_AWAKE * awake && fits(paused).await {
        use_and_pause(paused).await;
        paused += 1;
    }
    row("Paused Vite sandboxes that fit the node", paused as f64, "").beside("awake", awake as f64).at_least(5.0)
}
