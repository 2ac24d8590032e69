//! From a request for a sleeping sandbox to its answer, beside the same pod made by other means.

use crate::{
    bare::Bare,
    by_hand::{self, create},
    harness::*,
    line::{Line, quiet},
    report::{Row, Samples, times},
};

const ROUNDS: usize = 15;
const CROWD: usize = 20;
const CROWD_ROUNDS: usize = 3;
/// It starts in milliseconds, so that the app's boot does not hide the difference.
const APP: &str = "trap exit TERM; echo hi >/tmp/index.html; busybox httpd -f -p 3000 -h /tmp & wait";

pub struct Sleeper {
    pub sandbox: Object,
    host: String,
    /// Of its first pod.
    pod_spec: Value,
}

impl Sleeper {
    pub async fn create(ns: &Namespace, name: &str, has_workspace: bool) -> Self {
        let manifest = sandbox(name).command(&["sh", "-c", APP]);
        let sandbox = ns.apply(if has_workspace { manifest.workspace() } else { manifest }).await;
        let host = ns.expose(exposure(name, 3000)).await.host;
        let pod_spec = ns.pod(name).get().await["spec"].take();
        sandbox.hibernate().await;
        Self { sandbox, host, pod_spec }
    }

    pub async fn wake(&self, samples: &mut Samples) {
        let mut line = Line::to_gateway().await;
        samples.time(line.get(&self.host)).await;
    }

    /// Wakes it and starts the pod `bare`, each coming first in every other round.
    pub async fn wake_in_turn_with(&self, bare: &Bare<'_>, spec: &Value, round: usize, samples: [&mut Samples; 2]) {
        for turn in [round, round + 1] {
            // Uneven, so that nothing falls into step with the kubelet's own timers.
            tokio::time::sleep(millis(fastrand::u64(1000..2000))).await;
            match turn % 2 {
                0 => self.wake(samples[0]).await,
                _ => bare.start("bare", spec, samples[1]).await,
            }
        }
    }

    /// Its pod's spec, with a claim of this name in place of the workspace.
    pub async fn twin(&self, ns: &Namespace, name: &str) -> Value {
        let mut spec = self.pod_spec.clone();
        spec["nodeName"] = Value::Null;
        for volume in spec["volumes"].as_array_mut().unwrap() {
            if volume["persistentVolumeClaim"].is_object() {
                let claim = manifest("v1", "PersistentVolumeClaim", name).spec("accessModes", json!(["ReadWriteOnce"]));
                ns.apply(claim.spec("resources/requests/storage", "64Mi")).await;
                volume["persistentVolumeClaim"]["claimName"] = name.into();
            }
        }
        spec
    }
}

pub async fn singly() -> Vec<Row> {
    let ns = Namespace::create("bench").await;
    by_hand::make_gateway(&ns).await;
    let (bare, mut line, mut rows) = (Bare::new(&ns).await, Line::to_gateway().await, Vec::new());
    for (name, has_workspace, measure) in [("kept", true, "Wake with a workspace"), ("plain", false, "Wake with none")]
    {
        let sleeper = Sleeper::create(&ns, name, has_workspace).await;
        let spec = sleeper.twin(&ns, "bare").await;
        let deployment = create(&ns, kind::DEPLOYMENT, deployment(name, sleeper.twin(&ns, "deployed").await)).await;
        let pair = by_hand::pair(&ns, name, name).await;

        let [mut ours, mut bare_times, mut deployed]: [Samples; 3] = Default::default();
        // The first round binds the claims, and is not counted.
        for round in 0..=ROUNDS {
            quiet().await;
            tokio::time::sleep(millis(fastrand::u64(..1000))).await;
            let scale_up = async {
                deployment.patch_spec(json!({"replicas": 1})).await;
                line.until_served(&pair.host).await;
            };
            deployed.time(scale_up).await;
            sleeper.wake_in_turn_with(&bare, &spec, round, [&mut ours, &mut bare_times]).await;
            tokio::join!(sleeper.sandbox.hibernate(), bare.stop("bare"), deployment.patch_spec(json!({"replicas": 0})));
            eventually("no pods", async || ns.list(kind::POD, "").await.first().map_or(Ok(()), |it| Err(it.summary())))
                .await;
            if round == 0 {
                [ours, bare_times, deployed] = Default::default();
            }
        }

        let (to_bare, to_deployed) =
            (times(measure, 50, &ours, "bare pod", &bare_times), times(measure, 50, &ours, "Deployment", &deployed));
        rows.extend([if has_workspace { to_bare.at_most(1.15) } else { to_bare }, to_deployed]);
        rows.push(times(measure, 95, &ours, "bare pod", &bare_times));
        rows.push(times(measure, 95, &ours, "Deployment", &deployed));
    }
    rows
}

/// The same app and workspace, without the agent and its token.
fn deployment(name: &str, mut spec: Value) -> Manifest {
    spec["containers"].as_array_mut().unwrap().truncate(1);
    spec["volumes"].as_array_mut().unwrap().retain(|volume| volume["persistentVolumeClaim"].is_object());
    manifest("apps/v1", "Deployment", name)
        .spec("replicas", 0)
        .spec("selector/matchLabels/app", name)
        .spec("template/metadata/labels/app", name)
        .spec("template/spec", spec)
}

pub async fn in_a_crowd() -> Vec<Row> {
    let ns = Namespace::create("bench").await;
    let (bare, names) = (Bare::new(&ns).await, Vec::from_iter((0..CROWD).map(|index| format!("web{index}"))));
    let sleepers = join_all(names.iter().map(|name| Sleeper::create(&ns, name, true))).await;
    let twins = join_all(sleepers.iter().zip(&names).map(async |(sleeper, name)| {
        let name = format!("bare-{name}");
        (sleeper.twin(&ns, &name).await, name)
    }))
    .await;

    let start_twins = async || {
        quiet().await;
        let each = join_all(twins.iter().map(async |(spec, name)| {
            let mut one = Samples::default();
            bare.start(name, spec, &mut one).await;
            one.0
        }))
        .await;
        join_all(twins.iter().map(|(_, name)| bare.stop(name))).await;
        each.concat()
    };
    // This binds their claims.
    start_twins().await;

    let [mut ours, mut theirs]: [Samples; 2] = Default::default();
    for _ in 0..CROWD_ROUNDS {
        quiet().await;
        let each = join_all(sleepers.iter().map(async |sleeper| {
            let mut one = Samples::default();
            sleeper.wake(&mut one).await;
            one.0
        }))
        .await;
        ours.0.extend(each.concat());
        join_all(sleepers.iter().map(|sleeper| sleeper.sandbox.hibernate())).await;
        theirs.0.extend(start_twins().await);
    }
    [50, 95].map(|percent| times("20 woken at once", percent, &ours, "bare pods", &theirs).at_most(1.25)).into()
}
