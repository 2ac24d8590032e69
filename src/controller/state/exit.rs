//! How a container last ended, in words for an Event or a status.

use std::fmt;

use k8s_openapi::api::core::v1::{ContainerStatus, PodSpec};

#[derive(Clone, Debug, PartialEq)]
pub struct Exit {
    pub container: String,
    /// How often it has ended in this pod.
    pub count: u32,
    pub code: i32,
    /// Whether the kubelet will leave it as it is.
    pub is_final: bool,
    /// What the container or its runtime left as a last word.
    pub message: Option<String>,
    out_of_memory: bool,
    memory_limit: Option<String>,
}

impl Exit {
    /// Returns `None` for a container that has never ended, and for an init container that has done its work.
    pub fn of(status: &ContainerStatus, pod: &PodSpec) -> Option<Self> {
        let state = status.state.as_ref()?;
        let end = state.terminated.as_ref().or_else(|| status.last_state.as_ref()?.terminated.as_ref())?;
        let init = pod.init_containers.iter().flatten().find(|container| container.name == status.name);
        let container = init.or_else(|| pod.containers.iter().find(|container| container.name == status.name))?;
        if init.is_some() && container.restart_policy.is_none() && end.exit_code == 0 {
            return None;
        }
        let is_restarted = match container.restart_policy.as_deref().or(pod.restart_policy.as_deref()) {
            Some("Never") => false,
            Some("OnFailure") => end.exit_code != 0,
            _ => true,
        };
        let memory_limit = container.resources.as_ref().and_then(|resources| resources.limits.as_ref()?.get("memory"));
        Some(Self {
            container: status.name.clone(),
            // The kubelet counts a restart only once the container runs again.
            count: status.restart_count.unsigned_abs() + u32::from(state.running.is_none()),
            code: end.exit_code,
            is_final: state.terminated.is_some() && !is_restarted,
            message: end.message.clone(),
            out_of_memory: end.reason.as_deref() == Some("OOMKilled"),
            memory_limit: memory_limit.map(|limit| limit.0.clone()),
        })
    }

    /// The reason of its Event.
    pub fn reason(&self) -> &'static str {
        if self.out_of_memory { "OutOfMemory" } else { "ContainerExited" }
    }
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { container, code, .. } = self;
        match (self.out_of_memory, &self.memory_limit) {
            (true, Some(limit)) => write!(f, "container {container} was killed at its memory limit of {limit}"),
            (true, None) => write!(f, "container {container} was killed, since its node ran out of memory"),
            (false, _) => write!(f, "container {container} exited with code {code}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, from_value, json};

    use super::*;

    fn exit(policy: &str, restarts: u32, state: &Value, last_state: &Value) -> Option<Exit> {
        let container = json!({"name": "app", "resources": {"limits": {"memory": "64Mi"}}});
        let pod = json!({"restartPolicy": policy, "containers": [container]});
        let status = json!({"name": "app", "restartCount": restarts, "state": state, "lastState": last_state});
        Exit::of(&from_value(status).unwrap(), &from_value(pod).unwrap())
    }

    #[test]
    fn one_exit_has_one_count_from_its_death_to_its_restart() {
        let dead = json!({"terminated": {"exitCode": 137, "reason": "OOMKilled"}});
        let running = json!({"running": {}});
        assert_eq!(exit("Always", 0, &running, &json!({})), None);
        let stages = [(0, &dead, &json!({})), (0, &json!({"waiting": {}}), &dead), (1, &running, &dead)];
        for (restarts, state, last_state) in stages {
            let exit = exit("Always", restarts, state, last_state).unwrap();
            assert_eq!(exit.count, 1);
            assert_eq!(exit.to_string(), "container app was killed at its memory limit of 64Mi");
        }
    }

    #[test]
    fn an_exit_is_final_as_the_restart_policy_says() {
        let cases = [("Always", 0, false), ("OnFailure", 1, false), ("OnFailure", 0, true), ("Never", 1, true)];
        for (policy, code, is_final) in cases {
            let ended = exit(policy, 0, &json!({"terminated": {"exitCode": code}}), &json!({})).unwrap();
            assert_eq!(ended.is_final, is_final, "{policy} {code}");
        }
    }
}
