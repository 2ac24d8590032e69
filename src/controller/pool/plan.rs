//! Which of a pool's sandboxes to delete, how many to make, and the pool's status. No I/O.

use std::sync::Arc;

use porthole::resources::{PoolStatus, Sandbox, SandboxPhase, SandboxTemplate, TemplatePhase};

use crate::rules::{
    clock,
    conditions::{self, READY, UNSCHEDULABLE},
    pool::{self, Stock},
};

/// The pace of filling. It also bounds what waits on a full quota or a full cluster.
const STARTING_AT_ONCE: usize = 3;

pub struct Observed<'a> {
    pub template: Option<&'a SandboxTemplate>,
    /// The sandboxes that have its label.
    pub labelled: &'a [Arc<Sandbox>],
    pub is_suspended: bool,
}

#[derive(Debug)]
pub struct Plan<'a> {
    pub status: Option<PoolStatus>,
    pub unwanted: Vec<&'a Sandbox>,
    pub to_make: usize,
}

pub fn plan<'a>(observed: &Observed<'a>) -> Plan<'a> {
    let members = observed.labelled.iter().map(Arc::as_ref);
    let members = members.filter(|member| pool::is_member(member) && member.metadata.deletion_timestamp.is_none());
    let Some((template, pool)) = observed.template.and_then(|template| Some((template, template.spec.pool?))) else {
        return Plan { status: None, unwanted: members.collect(), to_make: 0 };
    };
    let size = usize::from(pool.size);
    let stock = Stock::of(template);
    let is_asleep = |member: &Sandbox| member.status.as_ref().is_some_and(|status| status.hibernated_at.is_some());
    let (mut kept, mut unwanted): (Vec<_>, Vec<_>) =
        members.partition(|member| stock.is_current(member) && !is_asleep(member));
    kept.sort_by_key(|member| (!stock.can_be_taken(member), clock::created(&member.metadata)));
    unwanted.extend(kept.drain(size.min(kept.len())..));

    let ready = kept.iter().filter(|member| stock.can_be_taken(member)).count();
    let hold_up = hold_up(observed, template);
    let room = STARTING_AT_ONCE.saturating_sub(kept.len() - ready);
    let to_make = if hold_up.is_some() { 0 } else { (size - kept.len()).min(room) };
    let mut status = PoolStatus::default();
    status.ready = ready.try_into().unwrap_or(u16::MAX);
    status.message = hold_up.filter(|_| ready < size).map(String::from).or_else(|| kept.into_iter().find_map(trouble));
    Plan { status: Some(status), unwanted, to_make }
}

fn hold_up(observed: &Observed, template: &SandboxTemplate) -> Option<&'static str> {
    let status = template.status.as_ref().filter(|status| status.observed_generation == template.metadata.generation);
    // A rebuild leaves the last prebuild in use.
    let is_usable =
        status.is_some_and(|status| status.phase == Some(TemplatePhase::Ready) || status.snapshot_name.is_some());
    if observed.is_suspended {
        Some("its namespace is suspended")
    } else {
        (!is_usable).then_some("the template is not Ready")
    }
}

/// One message stands for all, so it does not name the sandbox.
fn trouble(member: &Sandbox) -> Option<String> {
    let status = member.status.as_ref()?;
    let ready = conditions::find(&status.conditions, READY)?;
    let has_failed = matches!(status.phase, Some(SandboxPhase::Failed | SandboxPhase::Rejected));
    (has_failed || ready.reason == UNSCHEDULABLE).then(|| format!("a sandbox cannot start: {}", ready.message))
}

#[cfg(test)]
mod tests {
    use kube::ResourceExt;
    use serde_json::{Value, from_value, json};

    use super::*;
    use crate::fixtures::{self, at};

    fn template(spec: Value) -> SandboxTemplate {
        let mut template = fixtures::template(spec);
        let status = json!({"phase": "Ready", "observedGeneration": template.metadata.generation});
        template.status = from_value(status).unwrap();
        template
    }

    fn members(template: &SandboxTemplate, phases: &[&str]) -> Vec<Arc<Sandbox>> {
        let member = |(index, phase): (usize, &&str)| {
            let mut member = Stock::of(template).new_member(template);
            member.metadata.name = Some(index.to_string());
            let ready = json!({
                "type": READY, "status": "False", "reason": phase, "message": "exceeded quota", "lastTransitionTime": at(0),
            });
            member.status = from_value(json!({"phase": phase, "pooled": true, "conditions": [ready]})).unwrap();
            Arc::new(member)
        };
        phases.iter().enumerate().map(member).collect()
    }

    /// How many are ready, the names of those to delete, and how many to make.
    fn outcome(template: Option<&SandboxTemplate>, labelled: &[Arc<Sandbox>]) -> (Option<u16>, String, usize) {
        let plan = plan(&Observed { template, labelled, is_suspended: false });
        (
            plan.status.map(|status| status.ready),
            plan.unwanted.into_iter().map(ResourceExt::name_any).collect(),
            plan.to_make,
        )
    }

    #[test]
    fn it_fills_a_few_at_a_time_and_gives_up_the_unready_first() {
        for (size, phases, expected) in [
            (10, &[][..], (0, "", 3)),
            (10, &["Running", "Starting", "Starting"], (1, "", 1)),
            (10, &["Failed", "Failed", "Failed"], (0, "", 0)),
            (2, &["Running"], (1, "", 1)),
            (1, &["Starting", "Running", "Running"], (1, "20", 0)),
        ] {
            let template = template(json!({"pool": {"size": size}}));
            let (ready, unwanted, to_make) = outcome(Some(&template), &members(&template, phases));
            assert_eq!((ready.unwrap(), unwanted.as_str(), to_make), expected, "{size} {phases:?}");
        }
    }

    #[test]
    fn only_a_change_beyond_the_pools_size_replaces_the_untaken() {
        let first = template(json!({"pool": {"size": 2}}));
        let mut members = members(&first, &["Running", "Running"]);
        // Taken, and then given the label again.
        Arc::make_mut(&mut members[1]).status.as_mut().unwrap().pooled = false;
        assert_eq!(outcome(Some(&template(json!({"pool": {"size": 3}}))), &members), (Some(1), "".into(), 2));
        let edited = template(json!({"pool": {"size": 2}, "setup": ["make"]}));
        assert_eq!(outcome(Some(&edited), &members), (Some(0), "0".into(), 2));
        assert_eq!(outcome(Some(&template(json!({}))), &members), (None, "0".into(), 0));
        assert_eq!(outcome(None, &members), (None, "0".into(), 0));
    }

    #[test]
    fn what_holds_it_up_is_said() {
        let ready = template(json!({"pool": {"size": 1}}));
        let building = SandboxTemplate { status: None, ..ready.clone() };
        for (template, phases, is_suspended, message) in [
            (&ready, &[][..], true, "its namespace is suspended"),
            (&building, &[], false, "the template is not Ready"),
            (&ready, &["Failed"], false, "a sandbox cannot start: exceeded quota"),
        ] {
            let labelled = members(template, phases);
            let plan = plan(&Observed { template: Some(template), labelled: &labelled, is_suspended });
            assert_eq!((plan.to_make, plan.status.unwrap().message.unwrap().as_str()), (0, message));
        }
    }
}
