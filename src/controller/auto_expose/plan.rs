//! Which exposures to make for a sandbox's listening ports, and which of those to take back. No I/O.

use std::{collections::BTreeSet, sync::Arc};

use kube::ResourceExt;
use porthole::resources::{Access, ExposurePhase, PortExposure, PortExposureSpec, Sandbox};

use crate::{
    controller::engine::owner::{self, Owner},
    rules::{limits, names, settings::Settings},
};

const ORIGIN: &str = "auto";
/// From here up Linux picks a port for a program that asks for any, as a language server or a debugger does.
const FIRST_EPHEMERAL_PORT: u16 = 32768;

pub struct Observed<'a> {
    pub sandbox: &'a Sandbox,
    pub settings: &'a Settings,
    pub exposures: &'a [Arc<PortExposure>],
    /// Empty until the agent has said.
    pub listening: &'a BTreeSet<u16>,
}

#[derive(Default)]
pub struct Plan<'a> {
    pub unwanted: Vec<&'a PortExposure>,
    pub to_make: Vec<PortExposure>,
}

/// How much a port deserves one of the sandbox's exposures, least first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Merit {
    Silent,
    Ephemeral,
    Chosen,
}

/// An exposure stays when its port falls silent, so that its URL can wake the sandbox, until another needs the room.
pub fn plan<'a>(observed: &Observed<'a>) -> Plan<'a> {
    let Observed { sandbox, settings, exposures, listening } = *observed;
    let access = limits::auto_access(&sandbox.spec);
    let (ours, others): (Vec<_>, Vec<_>) =
        exposures.iter().map(Arc::as_ref).partition(|exposure| is_as_made(exposure, sandbox));
    let is_declared = |port| others.iter().any(|other| other.spec.port == port && other.spec.access != Access::Token);
    let (mut kept, unwanted): (Vec<_>, Vec<_>) =
        ours.into_iter().partition(|exposure| Some(exposure.spec.access) == access && !is_declared(exposure.spec.port));
    let mut plan = Plan { unwanted, to_make: Vec::new() };
    let Some(access) = access else { return plan };

    let revoked = sandbox.status.iter().flat_map(|status| &status.revoked_ports).copied();
    let on_record: BTreeSet<_> = exposures.iter().map(|exposure| exposure.spec.port).chain(revoked).collect();
    let merit = |port: u16| match listening.contains(&port) {
        true if port < FIRST_EPHEMERAL_PORT => Merit::Chosen,
        true => Merit::Ephemeral,
        false => Merit::Silent,
    };
    kept.retain(|exposure| takes_room(exposure));
    kept.sort_by_key(|exposure| merit(exposure.spec.port));
    let taken = kept.len() + others.iter().filter(|other| takes_room(other)).count();
    let room = limits::max_exposures(&sandbox.spec, settings).saturating_sub(taken);
    let mut least_deserving = kept.into_iter();

    for spec in listening.difference(&on_record).filter_map(|port| allowed_spec(observed, *port, access)) {
        if plan.to_make.len() >= room {
            let Some(evicted) = least_deserving.next().filter(|least| merit(least.spec.port) < merit(spec.port)) else {
                break;
            };
            plan.unwanted.push(evicted);
        }
        plan.to_make.push(exposure(sandbox, spec));
    }
    plan
}

/// One that somebody has edited or revoked is theirs from then on.
fn is_as_made(exposure: &PortExposure, sandbox: &Sandbox) -> bool {
    exposure.labels().get(names::ORIGIN_LABEL).is_some_and(|origin| origin == ORIGIN)
        && exposure.metadata.generation == Some(1)
        && Owner::of(&exposure.metadata).is_some_and(|owner| owner.is(sandbox))
}

fn takes_room(exposure: &PortExposure) -> bool {
    exposure.status.as_ref().and_then(|status| status.phase).is_none_or(ExposurePhase::is_live)
}

fn allowed_spec(observed: &Observed, port: u16, access: Access) -> Option<PortExposureSpec> {
    let mut spec = PortExposureSpec::default();
    spec.sandbox_ref.name = observed.sandbox.name_any();
    spec.port = port;
    spec.access = access;
    limits::check_exposure(&spec, observed.settings).ok()?;
    limits::check_pairing(&spec, &observed.sandbox.spec, observed.settings).ok()?;
    (port != 0).then_some(spec)
}

fn exposure(sandbox: &Sandbox, spec: PortExposureSpec) -> PortExposure {
    let name = names::suffixed(&sandbox.name_any(), &format!("{}-auto", spec.port));
    let mut metadata = owner::child_of(sandbox, names::SANDBOX_LABEL, &name);
    metadata.labels.get_or_insert_default().insert(names::ORIGIN_LABEL.into(), ORIGIN.into());
    PortExposure { metadata, spec, status: None }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::fixtures;

    struct World {
        sandbox: Sandbox,
        exposures: Vec<Arc<PortExposure>>,
    }

    impl World {
        fn new(spec: Value) -> Self {
            Self { sandbox: fixtures::sandbox(spec), exposures: Vec::new() }
        }

        /// Carries out plans until one is empty, and returns the ports that then have an exposure.
        fn listen(&mut self, ports: &[u16]) -> Vec<u16> {
            let (settings, listening) = (fixtures::settings(), ports.iter().copied().collect());
            for _ in 0..3 {
                let exposures = self.exposures.clone();
                let observed = Observed {
                    sandbox: &self.sandbox,
                    settings: &settings,
                    exposures: &exposures,
                    listening: &listening,
                };
                let Plan { unwanted, to_make } = plan(&observed);
                if unwanted.is_empty() && to_make.is_empty() {
                    return exposures.iter().map(|exposure| exposure.spec.port).collect();
                }
                self.exposures.retain(|exposure| !unwanted.contains(&exposure.as_ref()));
                for mut made in to_make {
                    made.metadata.generation = Some(1);
                    self.exposures.push(made.into());
                }
            }
            panic!("the plan does not settle");
        }
    }

    #[test]
    fn no_reserved_or_revoked_port_is_exposed() {
        let mut world = World::new(json!({"autoExpose": "Public"}));
        world.sandbox.status = serde_json::from_value(json!({"revokedPorts": [4000]})).unwrap();
        world.exposures.push(fixtures::exposure("closed", json!({"port": 5000, "revoked": {}})).into());
        assert_eq!(world.listen(&[22, 3000, 4000, 5000, 7777, 17777]), [5000, 3000]);
        assert_eq!(World::new(json!({})).listen(&[3000]), Vec::<u16>::new());
    }

    #[test]
    fn at_the_limit_silent_ports_give_way_and_then_ephemeral_ones() {
        let mut world = World::new(json!({"autoExpose": "Public", "maxExposures": 2}));
        assert_eq!(world.listen(&[3000, 40000, 40001]), [3000, 40000]);
        assert_eq!(world.listen(&[]), [3000, 40000]);
        assert_eq!(world.listen(&[4000, 40000]), [40000, 4000]);
        assert_eq!(world.listen(&[3000, 4000, 5000, 40000]), [4000, 3000]);
    }

    #[test]
    fn an_exposure_follows_the_field_and_yields_to_a_declared_one_unless_it_was_edited() {
        let mut world = World::new(json!({"autoExpose": "Public"}));
        world.listen(&[3000, 4000, 5000]);
        Arc::make_mut(&mut world.exposures[2]).metadata.generation = Some(2);
        world.exposures.push(fixtures::exposure("declared", json!({"port": 4000, "access": "Private"})).into());
        world.sandbox.spec.auto_expose = "Token".parse().unwrap();
        assert_eq!(world.listen(&[3000, 4000, 5000]), [5000, 4000, 3000]);
        let accesses: Vec<_> = world.exposures.iter().map(|exposure| exposure.spec.access).collect();
        assert_eq!(accesses, [Access::Public, Access::Private, Access::Token]);
        world.sandbox.spec.auto_expose = "Disabled".parse().unwrap();
        assert_eq!(world.listen(&[3000, 4000, 5000]), [5000, 4000]);
    }
}
