//! A sandbox that waits in a pool, and is taken.

use super::*;
use crate::rules::pool::Stock;

#[test]
fn its_clocks_and_its_owners_bill_start_at_the_taking() {
    let template = fixtures::template(json!({}));
    let member = Stock::of(&template).new_member(&template);
    let mut sandbox = Sandbox { spec: member.spec, ..fixtures::sandbox(json!({})) };
    sandbox.metadata.labels = member.metadata.labels.clone();
    let mut world = World::of(sandbox);
    world.kubelet();
    world.settle();

    world.wait_until(5000).edit(|sandbox| {
        sandbox.metadata.labels = None;
        sandbox.spec.ttl = Some("1h".parse().unwrap());
        sandbox.spec.idle_timeout = Some("10m".parse().unwrap());
    });
    world.settle();
    assert_eq!(world.status().expires_at, Some(at(8600)));
    // The label does not put it back.
    world.sandbox.metadata.labels = member.metadata.labels;
    assert_eq!(world.wait_until(5599).state(), (Phase::Running, true));
    assert_eq!((world.wait_until(5600).state(), world.pods_made), ((Phase::Hibernated, false), 1));
    let used = world.status().usage.clone().unwrap();
    assert_eq!((used.pooled.unwrap().running_seconds, used.running_seconds, world.status().pooled), (5000, 600, false));
}
