//! E2B's timeouts.

use super::*;
use crate::tunnel::pause::Verb;

fn with_deadline(effect: &str) -> World {
    let e2b = json!({"startedAt": at(0), "deadline": at(300), "onDeadline": effect});
    World::running(json!({"runner": true, "idleTimeout": "24h", "onExpiry": "Delete", "e2b": e2b}))
}

#[test]
fn a_deadline_kills_a_busy_sandbox_but_not_one_that_the_sdk_has_paused() {
    let mut world = with_deadline("Kill");
    world.wait_until(299).request();
    assert_eq!(world.plan().0.action, Action::Nothing);
    assert_eq!(world.wait_until(300).plan().0.action, Action::DeleteSandbox);
    assert!(!world.events.contains(&"ExpiringSoon".into()));

    let mut world = with_deadline("Kill");
    world.edit(|sandbox| sandbox.spec.e2b.as_mut().unwrap().paused = true);
    world.settle();
    assert_eq!(world.wait_until(9000).state(), (Phase::Running, true));
}

#[test]
fn a_deadline_pauses_once_and_idleness_does_from_then_on() {
    let mut world = with_deadline("Pause");
    world.wait_until(299).request();
    assert_eq!(world.verb(), None);
    assert_eq!(world.wait_until(300).verb(), Some(Verb::Pause));
    assert_eq!(world.agent_pauses(&[]).wait_until(400).agent_says(State::Running).verb(), None);
    assert_eq!(world.wait_until(699).verb(), None);
    assert_eq!(world.wait_until(700).verb(), Some(Verb::PauseIfIdle));
}

#[test]
fn a_deadline_hibernates_once() {
    let mut world = with_deadline("Hibernate");
    assert_eq!(world.wait_until(299).state(), (Phase::Running, true));
    assert_eq!(world.wait_until(300).state(), (Phase::Hibernated, false));
    world.kubelet();
    world.wait_until(310).request();
    world.settle();
    assert_eq!(world.state(), (Phase::Waking, true));
}
