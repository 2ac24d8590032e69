//! Commands and files by REST, beside Kubernetes' own way to them, and what the runner costs.

use k8s_openapi::api::core::v1::Pod;
use kube::{Api, api::AttachParams};

use crate::{
    harness::*,
    line::Line,
    process::Pid,
    report::{Row, Samples, row, times},
    user::User,
    waking::Sleeper,
};

const COMMANDS: usize = 100;
const TRANSFERS: usize = 5;
const WAKES: usize = 15;
const IDLE: Duration = secs(30);

pub async fn measure() -> Vec<Row> {
    let ns = Namespace::create("bench").await;
    let user = User::editor(&ns).await;
    ns.apply(sandbox("web").command(&["sleep", "infinity"]).workspace().spec("runner", true)).await.ready().await;
    let mut rows = at_rest(&ns).await;
    rows.extend(commands(&ns, &user).await);
    rows.extend(transfers(&ns, &user).await);
    rows.extend(wakes(&ns).await);
    rows
}

async fn at_rest(ns: &Namespace) -> Vec<Row> {
    ns.porthole(&["exec", "web", "--", "true"]).await.ok();
    let both = Pid::all_in(&ns.pod("web"), "app").await.into_iter().filter(|pid| pid.name() == "porthole");
    let both: Vec<_> = both.collect();
    assert_eq!(both.len(), 2, "the runner and its supervisor");
    let cpu_millis = || both.iter().map(|pid| pid.cpu_seconds() * 1000.0).sum::<f64>();
    let before = cpu_millis();
    tokio::time::sleep(IDLE).await;
    vec![
        row("Idle runner: private memory", both.iter().map(|pid| pid.private_mebibytes()).sum(), "MiB").at_most(5.0),
        row("Idle runner: CPU a second", (cpu_millis() - before) / IDLE.as_secs_f64(), "ms").at_most(1.0),
    ]
}

async fn commands(ns: &Namespace, user: &User) -> Vec<Row> {
    let pods = Api::<Pod>::namespaced(kube::Client::try_default().await.unwrap(), &ns.name);
    let mut line = Line::over(user.api.connect().await).await;
    let [mut ours, mut theirs]: [Samples; 2] = Default::default();
    for _ in 0..COMMANDS {
        let request = http::Request::post(format!("{}/web/exec", user.sandboxes)).header("host", &user.api.host);
        let request = request.header("authorization", format!("Bearer {}", user.token));
        assert_eq!(ours.time(line.send(request, json!({"command": ["true"]}).to_string())).await, 200);
        let by_kubernetes = async {
            let mut running = pods.exec("web", ["true"], &AttachParams::default().container("app")).await.unwrap();
            running.take_status().unwrap().await.unwrap()
        };
        assert_eq!(theirs.time(by_kubernetes).await.status.as_deref(), Some("Success"));
    }
    let at = |percent| times("Run `true` by REST", percent, &ours, "pods/exec", &theirs);
    vec![at(50).at_most(0.25), at(95)]
}

/// By curl through the gateway, from a file and to a file, as `kubectl cp` does it.
async fn transfers(ns: &Namespace, user: &User) -> Vec<Row> {
    let scratch = tempfile::tempdir().unwrap();
    let [file, back, authority] =
        ["file", "back", "ca.crt"].map(|name| scratch.path().join(name).display().to_string());
    run("sh", &["-c", &format!("head -c 256M /dev/urandom >{file}")]).await.ok();
    std::fs::write(&authority, release::certificate().await.authority).unwrap();
    let curl = |arguments: &[&str]| {
        run("curl", &["--silent", "--fail", "--noproxy", "*", "--cacert", &authority])
            .args(&["--connect-to", &format!("::{}", environment::gateway())])
            .args(&["--header", &format!("Authorization: Bearer {}", user.token)])
            .args(&[&format!("{}{}/web/files?path=file", user.api.url, user.sandboxes)])
            .args(arguments)
    };
    let [mut up, mut down, mut their_up, mut their_down]: [Samples; 4] = Default::default();
    for _ in 0..TRANSFERS {
        up.time(curl(&["--upload-file", &file])).await.ok();
        their_up.time(ns.kubectl(&["cp", &file, "web:/workspace/file"])).await.ok();
        down.time(curl(&["--output", &back])).await.ok();
        run("cmp", &[&file, &back]).await.ok();
        their_down.time(ns.kubectl(&["cp", "web:/workspace/file", &back])).await.ok();
    }
    vec![
        times("Upload 256 MiB by REST", 50, &up, "kubectl cp", &their_up).at_most(0.5),
        times("Download 256 MiB by REST", 50, &down, "kubectl cp", &their_down).at_most(0.5),
    ]
}

async fn wakes(ns: &Namespace) -> Vec<Row> {
    let sleepers = [Sleeper::create(ns, "with", true).await, Sleeper::create(ns, "without", true).await];
    sleepers[0].sandbox.patch_spec(json!({"runner": true})).await;
    let mut samples: [Samples; 2] = Default::default();
    for round in 0..WAKES {
        for turn in [round % 2, (round + 1) % 2] {
            // Uneven, so that nothing falls into step with the kubelet's own timers.
            tokio::time::sleep(millis(fastrand::u64(1000..2000))).await;
            sleepers[turn].wake(&mut samples[turn]).await;
            sleepers[turn].sandbox.hibernate().await;
        }
    }
    vec![times("Wake with a workspace and a runner", 50, &samples[0], "no runner", &samples[1]).at_most(1.1)]
}
