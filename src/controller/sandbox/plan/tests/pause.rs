//! Pausing, with the agent's reports given by hand.

use serde_json::from_value;

use super::*;
use crate::{
    controller::sandbox::plan::pause_order,
    rules::conditions::{self, PAUSED},
    tunnel::pause::Verb,
};

const FULL: &str = r#"{"app":{"cpu":"250m","memory":"1Gi"}}"#;
const SHRUNK: &str = r#"{"app":{"cpu":"1m","memory":"50Mi"}}"#;

impl World {
    fn pausable() -> Self {
        let mut world = Self::new(json!({"pauseAfter": 60, "idleTimeout": 600}));
        let pod = world.pod.as_mut().unwrap();
        pod.shares_processes = true;
        pod.started_at = Some(at(0));
        pod.size.containers = serde_json::from_str(FULL).unwrap();
        world.kubelet();
        world.settle();
        world
    }

    pub(super) fn agent_says(&mut self, state: State) -> &mut Self {
        self.pause_report = Some(state);
        self.settle();
        self.pause_report.take_if(|state| !matches!(state, State::Paused { .. }));
        self
    }

    pub(super) fn agent_pauses(&mut self, left_running: &[&str]) -> &mut Self {
        self.agent_says(State::Paused {
            resident_bytes: 50 << 20,
            left_running: from_value(json!(left_running)).unwrap(),
        })
    }

    pub(super) fn verb(&mut self) -> Option<Verb> {
        pause_order(self.status()).map(|order| order.verb)
    }

    /// The condition's status and reason, and the pod's requests.
    fn seen(&mut self) -> (String, String) {
        let paused = conditions::find(&self.status().conditions, PAUSED);
        let paused = paused.map(|paused| format!("{:?} {}", paused.status, paused.reason)).unwrap_or_default();
        (paused, json!(self.pod.as_ref().unwrap().size.containers).to_string())
    }
}

fn seen(condition: &str, requests: &str) -> (String, String) {
    (condition.into(), requests.into())
}

#[test]
fn an_idle_sandbox_pauses_on_the_agents_word_shrinks_and_comes_back() {
    let mut world = World::pausable();
    assert_eq!(world.wait_until(59).verb(), None);
    assert_eq!((world.wait_until(60).verb(), world.seen()), (Some(Verb::PauseIfIdle), seen("", FULL)));
    assert_eq!(world.agent_pauses(&[]).seen(), seen("True Paused", SHRUNK));
    assert_eq!((world.verb(), world.state()), (Some(Verb::Watch), (Phase::Running, true)));

    assert_eq!(world.wait_until(100).agent_says(State::Running).seen(), seen("", FULL));
    assert!(world.status().pod.as_ref().unwrap().full_requests.is_empty());
    assert_eq!(world.wait_until(159).verb(), None);
    assert_eq!(world.wait_until(160).verb(), Some(Verb::PauseIfIdle));

    // A resume with no recorded activity does not put off the hibernation.
    world.agent_pauses(&[]).wait_until(600);
    assert_eq!((world.state(), world.verb(), world.seen().0), ((Phase::Hibernated, false), None, "".into()));
    let used = world.status().usage.clone().unwrap();
    assert_eq!((used.running_seconds, used.paused_seconds), (120, 480));
}

#[test]
fn activity_or_a_wake_orders_a_resume_even_in_the_same_instant() {
    let uses: [fn(&mut World); 3] = [
        |world| world.annotate(names::WAKE_ANNOTATION),
        |world| world.edit(|_| {}),
        |world| world.wait_until(1).request(),
    ];
    for use_it in uses {
        let mut world = World::pausable();
        world.annotate(names::PAUSE_ANNOTATION);
        world.settle();
        assert_eq!(world.verb(), Some(Verb::Pause));
        use_it(&mut world);
        world.settle();
        assert_eq!(world.verb(), Some(Verb::Resume));
    }
}

#[test]
fn a_request_waits_for_a_starting_pod_unless_a_wake_follows_it() {
    for (is_woken, verb) in [(false, Some(Verb::Pause)), (true, None)] {
        let mut world = World::new(json!({"runner": true}));
        world.annotate(names::PAUSE_ANNOTATION);
        world.settle();
        if is_woken {
            world.annotate(names::WAKE_ANNOTATION);
        }
        world.kubelet();
        world.settle();
        assert_eq!(world.verb(), verb);
    }
}

#[test]
fn what_cannot_be_paused_or_shrunk_is_said_and_keeps_its_pod() {
    type Obstacle = fn(&mut World);
    let cases: [(Obstacle, &[&str], &str); 5] = [
        (|world| world.pod.as_mut().unwrap().probed_container = Some("app".into()), &[], "False LivenessProbe"),
        (|world| world.pod.as_mut().unwrap().size.fixed_because = Some("Guaranteed"), &[], "True NotResizable"),
        (|world| world.pod.as_mut().unwrap().shares_processes = false, &[], "True PartlyPaused"),
        (|_| {}, &["postgres"], "True PartlyPaused"),
        (|world| world.resize_error = Some("no such subresource".into()), &[], "True ResizeRefused"),
    ];
    for (obstacle, left_running, condition) in cases {
        let mut world = World::pausable();
        obstacle(&mut world);
        world.wait_until(60).agent_pauses(left_running).resize_error = None;
        world.settle();
        assert_eq!((world.seen(), world.pods_made), (seen(condition, FULL), 1));
    }
}

#[test]
fn a_pod_runs_on_while_its_requests_are_refused_or_deferred() {
    let mut world = World::pausable();
    world.wait_until(60).agent_pauses(&[]).resize_error = Some("exceeded quota".into());
    assert_eq!(world.agent_says(State::Running).seen(), seen("False ResizeRefused", SHRUNK));
    world.resize_error = None;
    world.pod.as_mut().unwrap().size.pending = Some("Node didn't have enough resource".into());
    world.settle();
    assert_eq!(world.seen(), seen("False ResizeDeferred", FULL));
    world.pod.as_mut().unwrap().size.pending = None;
    world.settle();
    assert_eq!((world.seen(), world.state()), (seen("", FULL), (Phase::Running, true)));
}

#[test]
fn only_a_pod_that_nothing_can_resume_is_replaced() {
    let mut world = World::pausable();
    world.wait_until(60).agent_says(State::Failed { why: "read-only\n/dev/shm".into() });
    assert_eq!((world.seen(), world.verb()), (seen("False PauseFailed", FULL), None));
    world.wait_until(120).agent_pauses(&[]).agent_says(State::Stranded).kubelet();
    world.settle();
    assert_eq!((world.pods_made, world.verb()), (2, None));
}
