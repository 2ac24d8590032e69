//! The same measures among 100, 1,000 and 10,000 exposures, and a restart of the controller among the last.

use k8s_openapi::api::core::v1::Pod;
use kube::{Api, runtime::wait::await_condition};
use porthole::resources::{ExposurePhase, PortExposure};

use crate::{
    bare::Bare,
    exposing::Host,
    harness::*,
    population::{self, Population, writes_during},
    process::Pid,
    report::{Row, Samples, row, times},
    waking::Sleeper,
};

const EXPOSURES_EACH: u16 = 5;
const SANDBOXES: [usize; 3] = [20, 200, 2000];
const EXPOSES: usize = 30;
const WAKES: usize = 11;
const LEASE: Kind = Kind("coordination.k8s.io/v1", "leases");

/// The sizes cannot take turns, so each has its own baselines, which show how the cluster itself has slowed.
#[derive(Default)]
struct Figures {
    expose: Samples,
    bare_create: Samples,
    wake: Samples,
    bare_pod: Samples,
}

impl Figures {
    async fn time_exposes(&mut self, host: &mut Host<'_>) {
        host.reconnect().await;
        for _ in 0..EXPOSES {
            tokio::time::sleep(millis(200)).await;
            host.expose(&mut self.expose).await.delete().await;
            tokio::time::sleep(millis(200)).await;
            host.create_bare(&mut self.bare_create).await.delete().await;
        }
    }

    async fn time_wakes(&mut self, sleeper: &Sleeper, bare: &Bare<'_>, spec: &Value) {
        for round in 0..WAKES {
            sleeper.wake_in_turn_with(bare, spec, round, [&mut self.wake, &mut self.bare_pod]).await;
            tokio::join!(sleeper.sandbox.hibernate(), bare.stop("bare"));
        }
    }

    fn beside(&self, smallest: &Self, size: usize) -> [Row; 4] {
        let row = |what, ours, theirs| times(&format!("{what} among {size}"), 50, ours, "among 100", theirs);
        [
            row("Expose", &self.expose, &smallest.expose).at_most(1.5),
            row("Bare create", &self.bare_create, &smallest.bare_create),
            row("Wake", &self.wake, &smallest.wake).at_most(1.5),
            row("Bare pod", &self.bare_pod, &smallest.bare_pod),
        ]
    }
}

pub async fn measure() -> Vec<Row> {
    let values = json!({"routes": {"perExposure": false}, "controller": {"replicas": 1}});
    let _restore = release::upgrade(values).await;
    let ns = Namespace::create("bench").await;
    let (mut host, sleeper) = tokio::join!(Host::start(&ns), Sleeper::create(&ns, "sleeper", true));

    let (bare, spec) = (Bare::new(&ns).await, sleeper.twin(&ns, "bare").await);
    // This binds its claim.
    bare.start("bare", &spec, &mut Samples::default()).await;
    bare.stop("bare").await;

    let (mut population, mut rows, mut smallest) = (Population::new(EXPOSURES_EACH), Vec::new(), None);
    for sandboxes in SANDBOXES {
        population.grow_to(sandboxes).await;
        let mut figures = Figures::default();
        figures.time_exposes(&mut host).await;
        figures.time_wakes(&sleeper, &bare, &spec).await;
        match &smallest {
            Some(smallest) => rows.extend(figures.beside(smallest, sandboxes * usize::from(EXPOSURES_EACH))),
            None => smallest = Some(figures),
        }
    }

    for (component, limit) in [("controller", 150.0), ("proxy", 100.0)] {
        let peak = Pid::of_component(component).await.into_iter().map(Pid::peak_mebibytes).fold(0.0, f64::max);
        rows.push(row(format!("Peak memory of the {component}"), peak, "MiB").at_most(limit));
    }
    tokio::time::sleep(secs(5)).await;
    rows.push(
        row("Writes in a minute at rest", writes_during(tokio::time::sleep(secs(60))).await as f64, "").at_most(0.0),
    );
    rows.extend(restart(&sleeper, smallest.unwrap().wake.median()).await);
    population::disband(population).await;
    rows
}

async fn restart(sleeper: &Sleeper, usual_wake: f64) -> [Row; 5] {
    let versions = async || {
        let all = tokio::join!(cluster::list(kind::SANDBOX, "", ""), cluster::list(kind::EXPOSURE, "", ""));
        let others = all.0.into_iter().chain(all.1).filter(|it| !it.name().starts_with("sleeper"));
        others.map(|it| it.text("/metadata/resourceVersion").to_owned()).collect::<std::collections::HashSet<_>>()
    };
    let lease = cluster::list(LEASE, release::NAMESPACE, "").await.remove(0);
    let (before, old) = (versions().await, release::pods("controller").await.remove(0));
    let (client, namespace) = (kube::Client::try_default().await.unwrap(), &sleeper.sandbox.namespace);
    let (pods, exposures) = (Api::namespaced(client.clone(), namespace), Api::namespaced(client, namespace));
    old.delete().await;
    // The request comes as the new controller takes over, with every object still to be read and looked at.
    let lease = Object::new(LEASE, release::NAMESPACE, lease.name());
    let has_successor =
        |it: &Value| it["spec"]["holderIdentity"].as_str().is_some_and(|it| !it.is_empty() && it != old.name);
    lease.until("a new leader", has_successor).await;
    let [mut wake, mut to_pod, mut to_exposures]: [Samples; 3] = Default::default();
    let has_pod = await_condition(pods, &sleeper.sandbox.name, |pod: Option<&Pod>| pod.is_some());
    // Its exposure's status moves only when all exposures have been read.
    let caught_up = await_condition(exposures, "sleeper-3000", |it: Option<&PortExposure>| {
        it.and_then(|it| it.status.as_ref()?.phase) != Some(ExposurePhase::Hibernated)
    });
    let ((), pod, exposure) = tokio::join!(sleeper.wake(&mut wake), to_pod.time(has_pod), to_exposures.time(caught_up));
    assert!(pod.unwrap().is_some() && exposure.unwrap().is_some());
    release::settled().await;
    tokio::time::sleep(secs(20)).await;
    let peak = Pid::of_component("controller").await[0].peak_mebibytes();
    [
        row("Wake as a restarted controller takes over", wake.median(), "ms").beside("among 100, at rest", usual_wake),
        row("Of that, until its pod is made", to_pod.median(), "ms"),
        row("Until the controller has caught up with the exposures", to_exposures.median(), "ms"),
        row("Unchanged objects that it writes", versions().await.difference(&before).count() as f64, "").at_most(0.0),
        row("Its peak memory", peak, "MiB").at_most(150.0),
    ]
}
