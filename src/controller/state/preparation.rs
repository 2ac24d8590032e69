//! How cloning and set-up are going, from the statuses of their containers.

use k8s_openapi::api::core::v1::{ContainerStateTerminated, ContainerStatus, PodStatus};

use super::problem::Problem;

/// The init containers that prepare a new workspace.
pub const KEEP: &str = "porthole-keep";
pub const CLONE: &str = "porthole-clone";
pub const SETUP: &str = "porthole-setup";

const KEEP_FAILED: &str = "KeepFailed";
const CLONE_FAILED: &str = "CloneFailed";
const SETUP_FAILED: &str = "SetupFailed";
/// The reasons for which a prebuild's attempt is given up, since waiting would not help.
pub const FINAL_PROBLEMS: [&str; 4] = [KEEP_FAILED, CLONE_FAILED, SETUP_FAILED, "StartTimedOut"];
/// What a condition's message has room for.
const OUTPUT_LIMIT: usize = 850;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Preparation {
    /// The pod has none to do, or has not come to it.
    #[default]
    NotBegun,
    UnderWay,
    Done,
}

impl Preparation {
    pub fn of(pod: &PodStatus) -> Self {
        let has_run = |container: &ContainerStatus| {
            last_end(container).is_some() || container.state.as_ref().is_some_and(|state| state.running.is_some())
        };
        if !ours(pod).any(has_run) {
            return Self::NotBegun;
        }
        let has_succeeded = |container| last_end(container).is_some_and(|end| end.exit_code == 0);
        if ours(pod).all(has_succeeded) { Self::Done } else { Self::UnderWay }
    }
}

/// Once cloning has finished: the commit of each repository, in order.
pub fn commits(pod: &PodStatus) -> Option<Vec<String>> {
    let clone = ours(pod).find(|container| container.name == CLONE)?;
    let end = last_end(clone).filter(|end| end.exit_code == 0)?;
    Some(end.message.as_deref().unwrap_or_default().lines().map(String::from).collect())
}

/// The last failure, which stands while the kubelet tries again.
pub fn problem(pod: &PodStatus) -> Option<Problem> {
    let mut ends = ours(pod).filter_map(|container| Some((&container.name, last_end(container)?)));
    let (name, end) = ends.find(|(_, end)| end.exit_code != 0)?;
    let output = end.message.as_deref().or(end.reason.as_deref()).unwrap_or_default().trim_end();
    let output = &output[output.ceil_char_boundary(output.len().saturating_sub(OUTPUT_LIMIT))..];
    let (reason, step) = match name.as_str() {
        KEEP => (KEEP_FAILED, "copying the directories in workspace.keep"),
        CLONE => (CLONE_FAILED, "cloning"),
        _ => (SETUP_FAILED, "set-up"),
    };
    let message = format!("{step} failed with code {}. The log of container {name} ends:\n{output}", end.exit_code);
    Some(Problem::new(reason, message))
}

fn ours(pod: &PodStatus) -> impl Iterator<Item = &ContainerStatus> {
    pod.init_container_statuses
        .iter()
        .flatten()
        .filter(|container| [KEEP, CLONE, SETUP].contains(&container.name.as_str()))
}

fn last_end(container: &ContainerStatus) -> Option<&ContainerStateTerminated> {
    container.state.iter().chain(&container.last_state).find_map(|state| state.terminated.as_ref())
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn status(setup: Value, before: Value) -> PodStatus {
        let cloned = json!({"name": CLONE, "state": {"terminated": {"exitCode": 0, "message": "abc\n\ndef\n"}}});
        let setup = json!({"name": SETUP, "state": setup, "lastState": before});
        serde_json::from_value(json!({"initContainerStatuses": [cloned, setup]})).unwrap()
    }

    #[test]
    fn a_failure_shows_the_end_of_its_output_until_an_attempt_succeeds() {
        let failed = json!({"terminated": {"exitCode": 3, "message": "é".repeat(1000) + "no such module\n"}});
        let retrying = status(json!({"running": {}}), failed.clone());
        let message = problem(&retrying).unwrap().message;
        assert!(message.len() < 1000 && message.ends_with("no such module"), "{message}");
        assert_eq!(Preparation::of(&retrying), Preparation::UnderWay);

        let done = status(json!({"terminated": {"exitCode": 0}}), failed);
        assert_eq!(problem(&done), None);
        assert_eq!(Preparation::of(&done), Preparation::Done);
        assert_eq!(commits(&retrying).unwrap(), ["abc", "", "def"]);
    }
}
