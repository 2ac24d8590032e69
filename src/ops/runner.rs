//! Reaches a sandbox's runner, for a caller who may `kubectl exec` into its pod.

use std::{net::IpAddr, time::Duration};

use k8s_openapi::api::core::v1::Pod;
use kube::{ResourceExt, api::AttachParams};
use porthole::resources::{PodRecord, Sandbox, SourceAddress};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    time::{Instant, sleep},
};
use tokio_util::io::InspectReader;

use super::{Error, Ops, Permission, Result, pool};
use crate::{
    rules::{limits, names::TUNNEL_PORT, reason::Reason},
    tunnel::{
        Channel, DialError, Peer, Tunnel,
        runner::{
            OUTPUT_WINDOW, PROGRAM, WINDOW,
            blocking::PIECE_SIZE,
            client::Client,
            failure::{Code, Failure},
        },
    },
};

/// How long a runner that was killed takes to come back.
const RESTART_WAIT: Duration = Duration::from_secs(2);
/// How long a new pod's agent may take to listen, and its policy to let us in.
const AGENT_WAIT: Duration = Duration::from_secs(10);
const AGENT_RETRY: Duration = Duration::from_millis(25);

/// What a call is about, which decides how much may be on its way, and the reason for some failures.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    Process,
    File,
}

impl Subject {
    pub(super) fn error(self, Failure { code, message }: Failure) -> Error {
        let reason = match (code, self) {
            (Code::NotFound, Self::Process) => Reason::ProcessNotFound,
            (Code::NotFound, Self::File) => Reason::FileNotFound,
            (Code::ResourceExhausted, Self::Process) => Reason::TooManyProcesses,
            (Code::ResourceExhausted, Self::File) => Reason::DiskFull,
            (Code::PermissionDenied, Self::Process) => Reason::Forbidden,
            (Code::PermissionDenied, Self::File) => Reason::FileNotAccessible,
            (Code::FailedPrecondition, _) => Reason::AlreadyEnded,
            (Code::Unimplemented, _) => Reason::NoRunner,
            (Code::Unavailable, _) => Reason::Unavailable,
            _ => Reason::InvalidRequest,
        };
        reason.because(message).into()
    }
}

impl Ops {
    /// Checks the caller's rights, wakes the sandbox and connects. Every command and file operation begins here.
    pub(super) async fn runner(&self, name: &str, subject: Subject) -> Result<Client> {
        let (client, _) = self.runner_and_sandbox(name, subject).await?;
        Ok(client)
    }

    pub(super) async fn runner_and_sandbox(&self, name: &str, subject: Subject) -> Result<(Client, Sandbox)> {
        self.check_permission::<Sandbox>(&["get"], Some(name)).await?;
        self.check_exec_permission(Some(name)).await?;
        let sandbox = self.fetch_sandbox(name).await?;
        let no_runner = || {
            let advice = "set its spec.runner to true, which replaces its pod";
            Error::from(Reason::NoRunner.because(format!("sandbox {name} has no runner: {advice}")))
        };
        pool::check_is_not_pooled(&sandbox)?;
        if !limits::has_runner(&sandbox.spec) {
            return Err(no_runner());
        }
        let sandbox = self.awake(sandbox).await?;
        let record = sandbox.status.as_ref().and_then(|status| status.pod.as_ref()).ok_or_else(no_runner)?;
        let container = record.runner_container.as_deref().ok_or_else(no_runner)?;
        let window = match subject {
            Subject::Process => OUTPUT_WINDOW,
            Subject::File => WINDOW,
        };
        let connected = match self.tunnel_to_runner(&sandbox, record).await {
            Some(tunnel) => Client::over(tunnel, window).await,
            None => Client::over(self.exec_bridge(name, container).await?, window).await,
        };
        Ok((connected.map_err(|failure| subject.error(failure))?, sandbox))
    }

    /// In the CLI, Kubernetes itself checks this when the bridge is run.
    pub(super) async fn check_exec_permission(&self, pod: Option<&str>) -> Result<()> {
        let Some(authorize) = &self.caller.authorizer else { return Ok(()) };
        let exec = Permission {
            verb: "create",
            group: String::new(),
            resource: "pods".into(),
            subresource: Some("exec"),
            namespace: self.namespace.clone(),
            name: pod.map(Into::into),
        };
        authorize(exec).await
    }

    /// Returns `None` if there is no such way, or no runner at the end of it.
    async fn tunnel_to_runner(&self, sandbox: &Sandbox, record: &PodRecord) -> Option<Tunnel> {
        let keyring = self.keys.as_ref()?.borrow().clone();
        let peer = Peer {
            address: (record.ip.as_ref()?.parse::<IpAddr>().ok()?, TUNNEL_PORT).into(),
            pod_uid: record.uid.clone(),
            sandbox_uid: sandbox.uid()?,
            key_id: record.key_id.clone(),
        };
        let deadline = Instant::now() + AGENT_WAIT;
        loop {
            match peer.dial(&keyring, Channel::Runner, SourceAddress::Pod, RESTART_WAIT).await {
                Err(DialError::Unreachable(_)) if Instant::now() < deadline => sleep(AGENT_RETRY).await,
                dialled => return dialled.ok(),
            }
        }
    }

    /// Runs the bridge with the caller's own credentials. That also starts a runner that has gone for good.
    async fn exec_bridge(&self, pod: &str, container: &str) -> Result<impl AsyncRead + AsyncWrite + use<>> {
        let options = AttachParams::default().container(container).stdin(true).stderr(false);
        let options = options.max_stdin_buf_size(PIECE_SIZE).max_stdout_buf_size(PIECE_SIZE);
        let mut bridge = self.as_caller::<Pod>().exec(pod, [PROGRAM, "runner", "bridge"], &options).await?;
        let streams = bridge.stdout().zip(bridge.stdin());
        let (from, to) = streams.ok_or_else(|| Reason::Unavailable.because("pods/exec opened no streams"))?;
        // The exec ends when its handle is dropped, so the stream takes that along.
        let from = InspectReader::new(from, move |_| _ = &bridge);
        Ok(tokio::io::join(from, to))
    }
}
