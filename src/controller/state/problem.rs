//! Why a sandbox has no working pod, in words for its status.

use chrono::TimeDelta;
use k8s_openapi::api::core::v1::{ContainerStatus, PodSpec};
use kube::core::ObjectMeta;

use super::exit::Exit;
use crate::{
    controller::engine::Error,
    rules::{
        clock::{self, Time},
        names,
    },
};

/// A new claim keeps its pod unschedulable for a moment, even when all is well.
const VOLUME_PATIENCE: TimeDelta = TimeDelta::seconds(30);
pub const WORKSPACE_UNAVAILABLE: &str = "WorkspaceUnavailable";

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub reason: String,
    pub message: String,
    /// Until then it may be a normal part of starting.
    pub counts_from: Time,
}

impl Problem {
    /// Makes a problem that counts at once.
    pub fn new(reason: &str, message: impl Into<String>) -> Self {
        Self { reason: reason.into(), message: message.into(), counts_from: Time::UNIX_EPOCH }
    }

    /// What to tell the user about a failure to make the pod, unless it will pass by itself.
    pub fn of_error(error: &Error) -> Option<Self> {
        if let Error::NameTaken { .. } = error {
            return Some(Self::new("NameTaken", error.to_string()));
        }
        if let Error::Refused(refusal) = error {
            return Some(Self::new(refusal.reason.as_str(), &refusal.message));
        }
        let message = error.api_refusal()?;
        let reason = if message.contains("quota") {
            "QuotaExceeded"
        } else if message.to_lowercase().starts_with("persistentvolumeclaim") {
            WORKSPACE_UNAVAILABLE
        } else {
            "PodRefused"
        };
        Some(Self::new(reason, message))
    }

    /// For a pod that the scheduler cannot place because of a volume claim.
    pub fn of_claim(scheduler_message: &str, pod: &ObjectMeta) -> Self {
        let claim = names::workspace(pod.name.as_deref().unwrap_or_default());
        let message = format!("see the Events of its volume claims, such as {claim}: {scheduler_message}");
        Self { counts_from: clock::created(pod) + VOLUME_PATIENCE, ..Self::new(WORKSPACE_UNAVAILABLE, message) }
    }

    /// Why a container cannot start or keeps exiting, if it does.
    pub fn of_container(container: &ContainerStatus, pod: &PodSpec) -> Option<Self> {
        let name = &container.name;
        let state = container.state.as_ref()?;
        let waiting = state.waiting.as_ref();
        let detail = waiting.and_then(|waiting| waiting.message.as_deref()).unwrap_or_default();
        let exit = Exit::of(container, pod);
        let crashed = || exit.as_ref().map(Self::of_crash_loop);
        if let Some(exit) = exit.as_ref().filter(|exit| exit.is_final) {
            let advice = "hibernate and wake the sandbox for a new pod, or remove restartPolicy";
            return Some(Self::new("ContainerEnded", format!("{exit}, and its restartPolicy leaves it so: {advice}")));
        }
        match waiting.and_then(|waiting| waiting.reason.as_deref()) {
            Some("ErrImagePull" | "ImagePullBackOff" | "ErrImageNeverPull" | "InvalidImageName") => {
                let message = format!("container {name} cannot get the image {}: {detail}", container.image);
                Some(Self::new("ImageUnavailable", message))
            }
            // As containerd and CRI-O word it.
            Some("CreateContainerError") if detail.contains("no command specified") => {
                let message = format!("the image of container {name} has no command: give it one that keeps running");
                Some(Self::new("ContainerMisconfigured", message))
            }
            Some("CreateContainerConfigError" | "CreateContainerError") => {
                Some(Self::new("ContainerMisconfigured", format!("container {name} cannot be made: {detail}")))
            }
            Some("CrashLoopBackOff" | "RunContainerError") => crashed(),
            // An init container that has done its work is ready.
            _ if state.terminated.is_some() && container.restart_count > 0 && !container.ready => crashed(),
            _ => None,
        }
    }

    fn of_crash_loop(exit: &Exit) -> Self {
        let advice = if exit.code == 0 { "give it a command that keeps running" } else { "see its logs" };
        let last_word = exit.message.as_ref().map(|message| format!(" ({message})")).unwrap_or_default();
        Self::new("CrashLooping", format!("{exit}, and keeps exiting: {advice}{last_word}"))
    }
}
