//! `create`, `sandboxes`, `hibernate`, `pause`, `wake`, `stop`, `start`, `snapshot` and `delete`.

use futures::StreamExt;
use porthole::resources::{Duration, SelfExpose};

use super::{
    exposures::seconds,
    output::{Format, human_duration, note, or_dash, show, table, with_spinner},
};
use crate::{
    ops::{self, Action, CreateRequest, Ops, START_WAIT, SandboxView, SnapshotRequest},
    rules::{clock, reason::Reason},
};

/// Enough to stop a large namespace quickly, without crowding out the API server's other clients.
const STOPS_AT_ONCE: usize = 16;

#[derive(Debug, clap::Args)]
pub struct Named {
    /// The sandbox's name
    pub sandbox: String,
}

impl Named {
    pub async fn hibernate(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let hibernating = ops.act(&self.sandbox, Action::Hibernate, Default::default());
        let sandbox = with_spinner(format!("Hibernating {}", self.sandbox), hibernating).await?;
        show(format, &sandbox, [status_line(&sandbox)])
    }

    pub async fn pause(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let pausing = ops.act(&self.sandbox, Action::Pause, START_WAIT);
        let sandbox = with_spinner(format!("Pausing {}", self.sandbox), pausing).await?;
        let outcome = match &sandbox.message {
            Some(message) if sandbox.paused_at.is_some() => format!(": {message}"),
            _ if sandbox.status == "running" => ": it is in use, and resumed at once".into(),
            _ => String::new(),
        };
        show(format, &sandbox, [status_line(&sandbox) + &outcome])
    }

    pub async fn delete(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let deleted = ops.delete(&self.sandbox).await?;
        show(format, &deleted, [format!("sandbox {} deleted", self.sandbox)])
    }
}

#[derive(Debug, clap::Args)]
pub struct List {
    /// Those of every namespace
    #[arg(short = 'A', long)]
    all_namespaces: bool,
}

impl List {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let sandboxes = if self.all_namespaces { ops.sandboxes_everywhere().await? } else { ops.sandboxes().await? };
        if sandboxes.is_empty() && format.is_none() {
            let place =
                if self.all_namespaces { "any namespace".into() } else { format!("namespace {}", ops.namespace) };
            note(format!("No sandboxes found in {place}."));
        }
        let since = |time| human_duration(clock::now() - time);
        let rows = sandboxes.iter().map(|sandbox| {
            [
                if self.all_namespaces {
                    format!("{}/{}", sandbox.namespace, sandbox.name)
                } else {
                    sandbox.name.clone()
                },
                state(sandbox).into(),
                if sandbox.runner { "yes" } else { "no" }.into(),
                or_dash(sandbox.owner.as_ref()),
                or_dash(sandbox.last_activity_at.map(since)),
                since(sandbox.created_at),
            ]
        });
        show(format, &sandboxes, table(["NAME", "STATUS", "RUNNER", "OWNER", "LAST ACTIVITY", "AGE"], rows)?)
    }
}

#[derive(Debug, clap::Args)]
pub struct Awaited {
    /// The sandbox's name
    sandbox: String,
    /// How long to wait for its pod; 0 does not wait
    #[arg(long, value_name = "DURATION", default_value = "5m")]
    timeout: Duration,
}

impl Awaited {
    pub async fn run(self, ops: &Ops, action: Action, format: Option<Format>) -> anyhow::Result<()> {
        let sandbox = self.await_start(ops, ops.act(&self.sandbox, action, self.timeout.into())).await?;
        show(format, &sandbox, [format!("sandbox {} is {}", sandbox.name, sandbox.status)])
    }

    /// Awaits `starting` under a spinner, and fails if the sandbox is still not running after the timeout.
    async fn await_start(
        &self,
        ops: &Ops,
        starting: impl Future<Output = ops::Result<SandboxView>>,
    ) -> anyhow::Result<SandboxView> {
        let name = &self.sandbox;
        let timeout = self.timeout;
        let error = match with_spinner(format!("Waiting for {name} to run"), starting).await {
            Ok(sandbox) if timeout != Duration::NEVER && ["starting", "waking"].contains(&sandbox.status.as_str()) => {
                let why = sandbox.message.unwrap_or_default();
                Reason::Unavailable
                    .because(format!("sandbox {name} is still {} after {timeout}: {why}", sandbox.status))
            }
            Ok(sandbox) => return Ok(sandbox),
            Err(error) if error.reason == Reason::SandboxNotRunning => error.reason.because(error.message),
            Err(error) => return Err(error.into()),
        };
        let message = format!("{error}; `kubectl describe -n {} sandbox {name}` says more", ops.namespace);
        Err(ops::Error::from(error.reason.because(message)).into())
    }
}

#[derive(Debug, clap::Args)]
pub struct Create {
    /// The sandbox's name [default: one from the template's pool, or else a new one; either is printed]
    #[arg(value_name = "SANDBOX")]
    name: Option<String>,
    /// How long to wait for its pod; 0 does not wait
    #[arg(long, value_name = "DURATION", default_value = "5m")]
    timeout: Duration,
    /// The container image to run
    #[arg(long, required_unless_present = "template")]
    image: Option<String>,
    /// A SandboxTemplate, in place of an image
    #[arg(long, conflicts_with_all = ["image", "command"])]
    template: Option<String>,
    /// Start with the files of this snapshot
    #[arg(long, value_name = "SNAPSHOT")]
    from_snapshot: Option<String>,
    /// Keep /workspace on a volume of this size, which survives hibernation
    #[arg(long, value_name = "SIZE")]
    workspace: Option<String>,
    /// Keep this directory of the image on that volume too, such as /root or /usr/local
    #[arg(long, value_name = "DIRECTORY")]
    keep: Vec<String>,
    /// Set an environment variable; with a template, for the commands of exec
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_env_var)]
    env: Vec<(String, String)>,
    /// Leave out the runner, which exec and cp need
    #[arg(long)]
    no_runner: bool,
    /// Hibernate after this long without activity; 0 means never [default: the cluster's]
    #[arg(long, value_name = "DURATION")]
    idle_timeout: Option<String>,
    /// Pause after this long without activity, keeping its memory [default: never]
    #[arg(long, value_name = "DURATION", conflicts_with = "no_runner")]
    pause_after: Option<String>,
    /// Expire this long after creation [default: never]
    #[arg(long, value_name = "DURATION")]
    ttl: Option<String>,
    /// The most open access that code inside may grant: public, token, private or disabled [default: public]
    #[arg(long, value_name = "ACCESS")]
    self_expose: Option<SelfExpose>,
    /// Who may open its Private exposures
    #[arg(long, value_name = "EMAIL")]
    owner: Option<String>,
    /// What to run, in place of the image's own command
    #[arg(last = true)]
    command: Vec<String>,
}

impl Create {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let request = CreateRequest {
            name: self.name.clone(),
            image: self.image,
            template: self.template,
            from_snapshot: self.from_snapshot,
            command: Some(self.command).filter(|command| !command.is_empty()),
            env: (!self.env.is_empty()).then(|| self.env.into_iter().collect()),
            workspace: self.workspace,
            keep: Some(self.keep),
            runner: self.no_runner.then_some(false),
            idle_timeout_seconds: self.idle_timeout.map(|text| seconds("--idle-timeout", &text)).transpose()?,
            pause_after_seconds: self.pause_after.map(|text| seconds("--pause-after", &text)).transpose()?,
            ttl_seconds: self.ttl.map(|text| seconds("--ttl", &text)).transpose()?,
            self_expose: self.self_expose,
            owner: self.owner,
            spec: None,
        };
        let creating = format!("Creating {}", self.name.as_deref().unwrap_or("a sandbox"));
        let created = with_spinner(creating, ops.create(request)).await?;
        let awaited = Awaited { sandbox: created.name, timeout: self.timeout };
        let sandbox = awaited.await_start(ops, ops.started(&awaited.sandbox, self.timeout.into())).await?;
        show(format, &sandbox, [if self.name.is_some() { status_line(&sandbox) } else { awaited.sandbox }])
    }
}

pub fn parse_env_var(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(name, _)| !name.is_empty());
    pair.map(|(name, value)| (name.into(), value.into())).ok_or("write NAME=VALUE")
}

#[derive(Debug, clap::Args)]
pub struct Stop {
    /// The sandbox's name
    #[arg(required_unless_present = "all")]
    sandbox: Option<String>,
    /// Every sandbox in the namespace
    #[arg(long, conflicts_with = "sandbox")]
    all: bool,
    /// Why, for whoever finds it stopped
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

impl Stop {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let stop =
            async |name: String| ops.act(&name, Action::Stop { reason: self.reason.clone() }, Default::default()).await;
        if let Some(name) = self.sandbox.clone() {
            let sandbox = with_spinner(format!("Stopping {name}"), stop(name)).await?;
            return show(format, &sandbox, [status_line(&sandbox)]);
        }
        let names: Vec<_> = ops.sandboxes().await?.into_iter().map(|sandbox| sandbox.name).collect();
        if names.is_empty() && format.is_none() {
            note(format!("No sandboxes found in namespace {}.", ops.namespace));
        }
        let message = format!("Stopping {} sandboxes", names.len());
        let outcomes = futures::stream::iter(names).map(stop).buffered(STOPS_AT_ONCE).collect::<Vec<_>>();
        let mut stopped = Vec::new();
        let mut failures = Vec::new();
        for outcome in with_spinner(message, outcomes).await {
            match outcome {
                Ok(sandbox) => stopped.push(sandbox),
                Err(error) if error.reason == Reason::SandboxNotFound => {}
                Err(error) => failures.push(error),
            }
        }
        show(format, &stopped, stopped.iter().map(status_line))?;
        let Some(first) = failures.first() else { return Ok(()) };
        let message = format!("{} could not be stopped, the first because {first}", failures.len());
        Err(ops::Error::from(first.reason.because(message)).into())
    }
}

#[derive(Debug, clap::Args)]
pub struct Snapshot {
    /// The sandbox's name
    sandbox: String,
    /// The snapshot's name [default: the sandbox's, and the time]
    name: Option<String>,
}

impl Snapshot {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let taking = ops.snapshot(&self.sandbox, SnapshotRequest { name: self.name });
        let snapshot = with_spinner(format!("Taking a snapshot of {}", self.sandbox), taking).await?;
        show(format, &snapshot, [snapshot.name.clone()])
    }
}

fn status_line(sandbox: &SandboxView) -> String {
    format!("sandbox {} is {}", sandbox.name, state(sandbox))
}

fn state(sandbox: &SandboxView) -> &str {
    if sandbox.paused_at.is_some() { "paused" } else { &sandbox.status }
}
