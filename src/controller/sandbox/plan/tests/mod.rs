//! The sandbox plan, driven through time by a model of the API server and the kubelet.

mod deadline;
mod pause;
mod pool;

use chrono::TimeDelta;
use porthole::resources::{PodRecord, Sandbox, SandboxPhase as Phase, SandboxStatus};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::{Action, Observed, Plan, is_wanted_awake, plan};
use crate::{
    auth::keys::Keyring,
    controller::{
        engine::{
            Timer,
            owner::{self, Owner},
        },
        sandbox::{pod, recipe::Recipe},
        state::{claim::ClaimView, pod::PodView, problem::Problem},
    },
    fixtures::{self, at},
    rules::{
        clock::Time,
        lease::{self, Lease},
        names,
        settings::Settings,
        usage,
    },
    tunnel::pause::State,
};

struct World {
    sandbox: Sandbox,
    pod: Option<PodView>,
    node_unreachable: bool,
    claim: Option<ClaimView>,
    settings: Settings,
    keyring: Keyring,
    now: Time,
    settled_at: Time,
    deadline: Option<Time>,
    suspension: Option<String>,
    pause_report: Option<State>,
    resize_error: Option<String>,
    pods_made: usize,
    events: Vec<String>,
}

impl World {
    fn new(spec: Value) -> Self {
        Self::of(fixtures::sandbox(spec))
    }

    fn of(sandbox: Sandbox) -> Self {
        let mut world = Self {
            sandbox,
            pod: None,
            node_unreachable: false,
            claim: None,
            settings: fixtures::settings(),
            keyring: fixtures::keyring(),
            now: at(0),
            settled_at: at(0),
            deadline: None,
            suspension: None,
            pause_report: None,
            resize_error: None,
            pods_made: 0,
            events: Vec::new(),
        };
        world.settle();
        world
    }

    fn running(spec: Value) -> Self {
        let mut world = Self::new(spec);
        world.kubelet();
        world.settle();
        world
    }

    fn status(&mut self) -> &mut SandboxStatus {
        self.sandbox.status.as_mut().unwrap()
    }

    fn state(&mut self) -> (Phase, bool) {
        (self.status().phase.unwrap(), self.status().pod.is_some())
    }

    fn plan(&self) -> (Plan, Option<Time>) {
        let recipe = Recipe::plain(&self.sandbox);
        let record = self.sandbox.status.as_ref().and_then(|status| status.pod.as_ref());
        let observed = Observed {
            sandbox: &self.sandbox,
            settings: &self.settings,
            keyring: &self.keyring,
            pod: self.pod.as_ref(),
            node_unreachable: self.node_unreachable,
            recipe: Ok(&recipe),
            claim: self.claim.as_ref(),
            run: record.map(|record| usage::run(record, record.started_at.unwrap_or(record.created_at), self.now)),
            suspension: self.suspension.clone(),
            create_error: None,
            resize_error: self.resize_error.clone(),
            // A channel is open only for a pause in the stored status.
            pause_report: self.sandbox.status.as_ref().and_then(super::pause_order).and(self.pause_report.clone()),
            has_direct_traffic: Some(false),
            settled_at: self.settled_at,
            new_id: crate::rules::hosts::new_id,
        };
        let mut timer = Timer::new(self.now);
        (plan(&observed, &mut timer), timer.next())
    }

    /// One reconcile. Says whether it changed anything.
    fn reconcile(&mut self) -> bool {
        let (plan, deadline) = self.plan();
        let changed = self.sandbox.status.replace(plan.status.clone()) != Some(plan.status);
        self.deadline = deadline;
        self.events.extend(plan.notices.into_iter().map(|notice| notice.reason));
        match plan.action {
            Action::CreatePod => {
                assert!(self.pod.is_none());
                self.pods_made += 1;
                let mut record = PodRecord::default();
                record.uid = self.pods_made.to_string();
                record.created_at = self.now;
                record.key_id = self.keyring.current().unwrap().id.clone();
                record.spec_digest = pod::spec_digest(&self.sandbox, &Recipe::plain(&self.sandbox));
                record.runner_container = crate::rules::limits::has_runner(&self.sandbox.spec).then(|| "app".into());
                record.pooled = self.status().pooled;
                let identity = pod::identity(&self.sandbox);
                let owner = Owner::of(&identity);
                let labels = owner::our_labels(&identity);
                self.pod = Some(PodView { uid: record.uid.clone(), owner, labels, ..PodView::default() });
                self.status().pod = Some(record);
            }
            Action::CreateRestorePod => {
                let owner = Owner::of(&pod::identity(&self.sandbox));
                self.pod = Some(PodView { owner, restore_only: true, ..PodView::default() });
                self.claim_is("Pending");
            }
            Action::DeletePod => self.pod.as_mut().unwrap().terminating = true,
            Action::ForceDeletePod => self.pod = None,
            Action::ResizePod(requests) if self.resize_error.is_none() => {
                self.pod.as_mut().unwrap().size.containers = requests;
            }
            _ => return changed,
        }
        true
    }

    fn settle(&mut self) {
        assert!((0..5).any(|_| !self.reconcile()), "the plan does not come to rest");
    }

    fn claim_is(&mut self, phase: &str) {
        let claim = json!({
            "metadata": {"uid": "claim", "annotations": {"porthole.dev/source": "Snapshot"}},
            "spec": {"dataSource": {"kind": "VolumeSnapshot", "name": "saved"}},
            "status": {"phase": phase},
        });
        self.claim = Some(ClaimView::of(&serde_json::from_value(claim).unwrap()));
    }

    fn kubelet(&mut self) {
        self.pod.take_if(|pod| pod.terminating);
        if let Some(pod) = &mut self.pod {
            pod.started = true;
            pod.ready = true;
        }
    }

    /// Lets time pass, reconciling only at the deadlines that the plan asks for.
    fn wait_until(&mut self, second: i64) -> &mut Self {
        while let Some(deadline) = self.deadline.filter(|deadline| *deadline <= at(second)) {
            self.now = deadline;
            self.settle();
        }
        self.now = at(second);
        self
    }

    fn request(&mut self) {
        self.status().last_activity_at = Some(lease::waking_time(self.now, self.status().hibernated_at));
    }

    fn edit(&mut self, change: impl FnOnce(&mut Sandbox)) {
        change(&mut self.sandbox);
        self.sandbox.metadata.generation = self.sandbox.metadata.generation.map(|generation| generation + 1);
    }

    fn annotate(&mut self, key: &str) {
        self.sandbox.metadata.annotations.get_or_insert_default().entry(key.into()).or_default().push('x');
    }
}

/// A running sandbox, just after its node was found unreachable.
fn on_a_lost_node(has_claims: bool) -> World {
    let mut world = World::running(json!({"idleTimeout": 600}));
    let pod = world.pod.as_mut().unwrap();
    pod.node = Some("worker".into());
    pod.has_claims = has_claims;
    world.node_unreachable = true;
    world.settle();
    assert_eq!(world.state(), (Phase::Failed, true));
    assert_eq!(world.status().conditions[0].reason, "NodeUnreachable");
    world
}

#[test]
fn a_pod_with_no_claim_is_replaced_once_it_is_evicted_from_a_lost_node() {
    let mut world = on_a_lost_node(false);
    assert_eq!(world.wait_until(30).pods_made, 1);
    world.pod.as_mut().unwrap().terminating = true;
    world.settle();
    world.node_unreachable = false;
    world.kubelet();
    world.settle();
    assert_eq!((world.state(), world.pods_made), ((Phase::Running, true), 2));
}

#[test]
fn a_pod_with_a_claim_is_never_forced_off_a_lost_node() {
    let mut world = on_a_lost_node(true);
    world.wait_until(300).pod.as_mut().unwrap().terminating = true;
    world.settle();
    assert_eq!((world.wait_until(9000).state(), world.pods_made), ((Phase::Failed, false), 1));
    assert!(world.status().conditions[0].message.contains("out-of-service"));

    // It fell idle meanwhile.
    world.node_unreachable = false;
    world.kubelet();
    world.settle();
    assert_eq!(world.state(), (Phase::Hibernated, false));
}

#[test]
fn a_node_that_comes_back_in_time_costs_no_pod() {
    let mut world = on_a_lost_node(true);
    world.wait_until(100).node_unreachable = false;
    world.settle();
    assert_eq!((world.state(), world.pods_made), ((Phase::Running, true), 1));
}

#[test]
fn each_run_is_settled_once_when_it_ends() {
    let mut world = World::running(json!({"idleTimeout": 60}));
    let seconds = |world: &mut World| world.status().usage.as_ref().unwrap().running_seconds;
    assert_eq!((seconds(world.wait_until(59)), seconds(world.wait_until(500))), (0, 60));
    world.kubelet();
    world.request();
    world.settle();
    world.wait_until(507).edit(|sandbox| sandbox.spec.stopped = true);
    world.settle();
    assert_eq!(seconds(world.wait_until(900)), 67);
}

#[test]
fn a_lifted_suspension_leaves_each_sandbox_as_it_was() {
    for (start, before) in [("Immediately", (Phase::Starting, true)), ("OnFirstRequest", (Phase::Hibernated, false))] {
        let mut world = World::running(json!({"start": start}));
        world.suspension = Some("unpaid".into());
        world.settle();
        assert_eq!(world.state(), (Phase::Stopped, false));
        assert_eq!(world.status().conditions[0].message, "its namespace is suspended: unpaid");
        world.annotate(names::WAKE_ANNOTATION);
        world.settle();
        world.kubelet();
        world.wait_until(9000).suspension = None;
        world.settle();
        assert_eq!(world.state(), before);
    }
}

#[test]
fn a_pod_that_will_not_go_is_reported() {
    let mut world = World::running(json!({}));
    world.pod = world.pod.map(|pod| PodView { terminating: true, due_to_go_at: Some(at(5)), ..pod });
    world.settle();
    assert_eq!(world.wait_until(64).state(), (Phase::Starting, false));
    assert_eq!(world.wait_until(65).status().conditions[0].reason, "PodStuckTerminating");
    world.kubelet();
    world.settle();
    assert_eq!(world.state(), (Phase::Starting, true));
}

#[test]
fn an_idle_sandbox_hibernates_and_a_request_wakes_it() {
    let mut world = World::running(json!({"idleTimeout": 60}));
    assert_eq!(world.wait_until(59).state(), (Phase::Running, true));
    assert_eq!(world.wait_until(60).state(), (Phase::Hibernated, false));
    assert_eq!(world.deadline, None, "at rest there is nothing to look at again");
    world.request();
    world.settle();
    assert_eq!(world.state(), (Phase::Waking, false), "the old pod is still terminating");
    world.kubelet();
    world.settle();
    assert_eq!((world.state(), world.pods_made), ((Phase::Waking, true), 2));
}

#[test]
fn a_wake_is_urgent_from_the_asking_until_there_is_a_pod() {
    for ask in [World::request, |world: &mut World| world.annotate(names::WAKE_ANNOTATION)] {
        let mut world = World::running(json!({"idleTimeout": 60}));
        assert!(!is_wanted_awake(&world.sandbox) && !is_wanted_awake(&world.wait_until(60).sandbox));
        ask(&mut world);
        assert!(is_wanted_awake(&world.sandbox));
        world.settle();
        assert!(is_wanted_awake(&world.sandbox), "the old pod is still terminating");
        world.kubelet();
        world.settle();
        assert!(!is_wanted_awake(&world.sandbox));
    }
}

#[test]
fn a_pod_that_is_slow_to_mount_is_nudged_twice() {
    for (scheduled, dues) in [(-1, [2, 3]), (30, [32, 33])] {
        let mut world = World::new(json!({}));
        world.pod.as_mut().unwrap().mounting_since = Some(at(scheduled));
        for due in dues {
            let (plan, deadline) = world.plan();
            assert_eq!((plan.action, deadline), (Action::Nothing, Some(at(due))));
            world.now = at(due);
            assert_eq!(world.plan().0.action, Action::NudgePod);
            world.pod.as_mut().unwrap().nudges += 1;
        }
        world.now = at(60);
        assert_eq!(world.plan().0.action, Action::Nothing);
    }
}

#[test]
fn nothing_hibernates_until_proxies_have_had_time_to_report() {
    let mut world = World::running(json!({"idleTimeout": 60}));
    world.settled_at = at(100);
    assert_eq!(world.wait_until(99).state(), (Phase::Running, true));
    assert_eq!(world.wait_until(100).state(), (Phase::Hibernated, false));
}

#[test]
fn a_slow_start_is_not_idleness_and_a_hopeless_wake_is_given_up() {
    let mut world = World::new(json!({"idleTimeout": 5, "start": "OnFirstRequest"}));
    assert_eq!((world.state(), world.pods_made), ((Phase::Hibernated, false), 0));
    world.request();
    world.settle();
    assert_eq!(world.wait_until(599).state(), (Phase::Waking, true));
    assert_eq!(world.wait_until(600).state(), (Phase::Failed, false));
    assert_eq!((world.status().replicas, &*world.events.pop().unwrap()), (Some(0), "StartTimedOut"));
    world.kubelet();
    world.request();
    world.settle();
    assert_eq!(world.state(), (Phase::Waking, true));
}

#[test]
fn a_pod_that_waits_for_a_node_is_kept_until_the_start_timeout() {
    for (start, phase) in [("Immediately", Phase::Starting), ("OnFirstRequest", Phase::Waking)] {
        let mut world = World::new(json!({"idleTimeout": 30, "start": start}));
        world.request();
        world.settle();
        world.pod.as_mut().unwrap().unschedulable = Some("Insufficient cpu".into());
        world.settle();
        assert_eq!(world.wait_until(599).state(), (phase, true));
        assert_eq!(world.status().conditions[0].message, "waiting for a node: Insufficient cpu");
        assert_eq!(world.wait_until(600).state(), (Phase::Failed, false));
        assert_eq!(world.status().conditions[0].reason, "Unschedulable");
    }
}

#[test]
fn a_fork_that_is_not_running_still_gets_its_files_and_is_not_ready_before() {
    let cases = [("start", json!("OnFirstRequest"), Phase::Hibernated), ("stopped", json!(true), Phase::Stopped)];
    for (field, value, resting) in cases {
        let mut world = World::new(json!({field: value, "workspace": {"fromSnapshot": "saved"}}));
        let is_prepared = |world: &mut World| world.status().workspace.as_ref().unwrap().prepared;
        assert!(!world.events.contains(&"Hibernated".into()) && !is_prepared(&mut world));
        assert!(world.pod.as_ref().is_some_and(|pod| pod.restore_only && !pod.terminating));
        world.claim_is("Bound");
        world.settle();
        world.kubelet();
        assert_eq!((world.state(), is_prepared(&mut world)), ((resting, false), true));
        assert!(world.pod.is_none() && world.pods_made == 0);
    }
}

#[test]
fn a_request_replaces_the_pod_that_only_restores() {
    let mut world = World::new(json!({"start": "OnFirstRequest", "workspace": {"fromSnapshot": "saved"}}));
    world.request();
    world.settle();
    world.kubelet();
    world.settle();
    assert_eq!(world.state(), (Phase::Waking, true));
}

#[test]
fn a_pods_problem_shows_only_once_it_counts() {
    let mut world = World::new(json!({}));
    world.pod.as_mut().unwrap().problem = Some(Problem { counts_from: at(5), ..Problem::new("NoVolume", "full") });
    world.settle();
    assert_eq!(world.wait_until(4).state(), (Phase::Starting, true));
    assert_eq!(world.wait_until(5).state(), (Phase::Failed, true));
}

#[test]
fn expiry_is_announced_once_and_undone_by_raising_the_ttl() {
    let mut world = World::running(json!({"ttl": "10m"}));
    assert_eq!(world.wait_until(299).events, ["Starting", "Running"]);
    assert_eq!(world.wait_until(600).events, ["Starting", "Running", "ExpiringSoon", "Expired"]);
    world.kubelet();
    world.edit(|sandbox| sandbox.spec.ttl = "1h".parse().ok());
    world.settle();
    assert_eq!(world.state(), (Phase::Starting, true));
}

#[test]
fn a_rejected_edit_keeps_the_pod_and_the_old_expiry() {
    let mut world = World::running(json!({"ttl": "10m"}));
    world.edit(|sandbox| sandbox.spec.ttl = "30d".parse().ok());
    world.settle();
    assert_eq!((world.state(), world.status().expires_at), ((Phase::Rejected, true), Some(at(600))));
}

#[test]
fn an_old_pod_hibernates_if_idle_and_is_replaced_within_five_minutes_if_busy() {
    let spec = json!({"maxPodAge": 100});
    assert_eq!(World::running(spec.clone()).wait_until(100).state(), (Phase::Hibernated, false));
    let mut world = World::running(spec);
    for second in 1..400 {
        assert_eq!(world.wait_until(second).state(), (Phase::Running, true));
        world.request();
        world.settle();
    }
    assert_eq!(world.wait_until(400).state(), (Phase::Starting, false));
}

#[test]
fn a_look_alike_pod_is_never_adopted() {
    let mut world = World::running(json!({}));
    world.pod.as_mut().unwrap().uid = "forged".into();
    assert_eq!(world.plan().0.action, Action::DeletePod);
    world.pod.as_mut().unwrap().owner = None;
    world.settle();
    assert_eq!((world.state(), world.pod.unwrap().terminating), ((Phase::Failed, false), false));
}

#[derive(Clone, Debug)]
enum Step {
    Wait(i64),
    Reconcile,
    Kubelet,
    /// This proxy's watch catches up.
    Watch(usize),
    Request(usize),
    Annotate(&'static str),
    ToggleStopped,
    LosePod,
}

fn traffic() -> impl Strategy<Value = Step> {
    prop_oneof![
        (1..6000_i64).prop_map(Step::Wait),
        Just(Step::Reconcile),
        Just(Step::Kubelet),
        (0..3_usize).prop_map(Step::Watch),
        (0..3_usize).prop_map(Step::Request),
    ]
}

fn anything() -> impl Strategy<Value = Step> {
    let annotations = prop::sample::select(&[names::HIBERNATE_ANNOTATION, names::WAKE_ANNOTATION][..]);
    prop_oneof![6 => traffic(), 1 => annotations.prop_map(Step::Annotate), 1 => Just(Step::ToggleStopped), 1 => Just(Step::LosePod)]
}

impl World {
    fn take(&mut self, step: &Step) {
        match step {
            Step::Wait(millis) => self.now += TimeDelta::milliseconds(*millis),
            Step::Reconcile => drop(self.reconcile()),
            Step::Kubelet => self.kubelet(),
            Step::Watch(_) => {}
            Step::Request(_) => self.request(),
            Step::Annotate(key) => self.annotate(key),
            Step::ToggleStopped => self.edit(|sandbox| sandbox.spec.stopped ^= true),
            Step::LosePod => self.pod = None,
        }
    }
}

proptest! {
    #![proptest_config(fixtures::seeded())]

    /// Proxies act on views of any age, and renew by compare-and-swap.
    #[test]
    fn no_request_is_forwarded_to_a_pod_that_is_about_to_go(
        idle in 1..12_u64,
        age in prop_oneof![Just(0_u64), 5..40_u64],
        steps in prop::collection::vec(traffic(), 0..120),
    ) {
        let mut world = World::running(json!({"idleTimeout": idle, "maxPodAge": age}));
        let mut views = vec![world.sandbox.clone(); 3];
        for step in steps {
            match step {
                Step::Watch(proxy) => views[proxy] = world.sandbox.clone(),
                Step::Request(proxy) => {
                    let is_safe = |view: &Sandbox, world: &World| {
                        let awake = view.status.as_ref().unwrap().hibernated_at.is_none();
                        awake && Lease::of_sandbox(view, &world.settings).unwrap().is_safe(world.now)
                    };
                    if !is_safe(&views[proxy], &world) {
                        // A stale swap fails and the proxy reads again, so what it renews is current.
                        if !is_safe(&world.sandbox, &world) {
                            world.request();
                        }
                        views[proxy] = world.sandbox.clone();
                    }
                    let Some(target) = views[proxy].status.clone().unwrap().pod else { continue };
                    let on_its_way = TimeDelta::milliseconds(200);
                    world.now += on_its_way;
                    prop_assert_eq!(world.plan().0.status.pod.map(|pod| pod.uid), Some(target.uid));
                    world.now -= on_its_way;
                }
                other => world.take(&other),
            }
        }
    }

    #[test]
    fn any_history_comes_to_rest_and_nothing_changes_before_the_deadline(
        idle in 0..12_u64,
        ttl in prop_oneof![Just(0_u64), 10..400_u64],
        steps in prop::collection::vec(anything(), 0..60),
    ) {
        let mut world = World::new(json!({"idleTimeout": idle, "ttl": ttl, "maxPodAge": 30}));
        let id = world.status().id.clone();
        for step in &steps {
            world.take(step);
        }
        for _ in 0..3 {
            world.settle();
            world.kubelet();
        }
        world.settle();

        let status = world.status().clone();
        prop_assert_eq!(&status.id, &id);
        prop_assert_eq!(status.replicas, Some(world.pod.as_ref().is_some_and(|pod| !pod.terminating).into()));
        prop_assert_eq!(status.replicas == Some(1), status.phase == Some(Phase::Running));
        world.now = world.deadline.unwrap_or(at(1_000_000)) - TimeDelta::milliseconds(1);
        prop_assert!(!world.reconcile());
    }
}
