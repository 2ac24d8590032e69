//! `expose`, `unexpose`, `list`, `extend` and `revoke`.

use porthole::resources::{Access, Duration, HostHeader, SourceAddress};

use super::{
    output::{Format, human_duration, note, or_dash, show, table, with_spinner},
    port_spec::PortSpec,
};
use crate::{
    ops::{
        self, ExposeRequest, Exposed, ExposureView, ExtendRequest, Filter, HealthCheckRequest, Ops, RevokeRequest,
        input,
    },
    rules::{clock, reason::Reason},
};

// Ports and durations are taken as text, so that a bad one fails with the code that REST gives it.
#[derive(Debug, clap::Args)]
pub struct Expose {
    /// The sandbox's name
    sandbox: String,
    /// The port inside it; a raw public port if you want one (0 chooses); and http, https (the app serves TLS
    /// itself), websocket, grpc or tcp
    #[arg(value_name = "GUEST[:PUBLIC][/PROTO]")]
    port: String,
    /// Expire after this long, such as 30m or 7d; 0 means never [default: never; 1h for token]
    #[arg(long, value_name = "DURATION")]
    ttl: Option<String>,
    /// Who gets in: public, private (the owner and collaborators) or token (a secret link) [default: public]
    #[arg(long)]
    access: Option<Access>,
    /// The host that the app sees: localhost, or public for absolute links and callbacks [default: localhost]
    #[arg(long, value_name = "HOST")]
    host_header: Option<HostHeader>,
    /// Where the app sees visitors come from: pod, or loopback, which it may trust as local [default: pod]
    #[arg(long, value_name = "SOURCE")]
    source_address: Option<SourceAddress>,
    /// What runs on the port
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Check health with a GET of this path, in place of a TCP connect
    #[arg(long, value_name = "PATH")]
    health_path: Option<String>,
    /// Change the port's exposure if it has other settings; its access, ttl, host header and source address stay
    /// unless given
    #[arg(long)]
    replace: bool,
}

impl Expose {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let PortSpec { port, public_port, protocol, app_tls } = self.port.parse()?;
        let request = ExposeRequest {
            port,
            public_port,
            protocol,
            app_tls: Some(app_tls),
            host_header: self.host_header,
            access: self.access,
            source_address: self.source_address,
            ttl_seconds: self.ttl.map(|ttl| seconds("--ttl", &ttl)).transpose()?,
            description: self.description,
            health_check: self.health_path.map(|path| HealthCheckRequest { path: Some(path), ..Default::default() }),
            replace: Some(self.replace),
        };
        let exposed = with_spinner(format!("Exposing port {port}"), ops.expose(&self.sandbox, request)).await;
        let exposed = exposed.map_err(|error| match error.reason {
            Reason::PortAlreadyExposed => ops::Error { message: format!("{error}; --replace does that"), ..error },
            _ => error,
        })?;
        if format.is_none() {
            print_remarks(&exposed, &ops.settings.tcp.host);
        }
        show(format, &exposed, exposed.exposure.url.clone())
    }
}

/// Prints what the URL alone does not say.
fn print_remarks(Exposed { exposure, notice, .. }: &Exposed, tcp_host: &str) {
    if let Some(notice) = notice {
        note(format!("note: {notice}"));
    }
    if let Some(why) = &exposure.message
        && ["pending", "unhealthy"].contains(&exposure.status.as_str())
    {
        note(format!("note: port {} is {}: {why}", exposure.port, exposure.status));
    }
    if let Some(port) = exposure.public_port
        && exposure.protocol != "tcp"
    {
        note(format!("also at tcp://{tcp_host}:{port}"));
    }
    if exposure.expires_at.is_some() {
        note(format!("{} expires {}", exposure.id, expiry(exposure)));
    }
}

#[derive(Debug, clap::Args)]
pub struct Unexpose {
    /// The sandbox's name
    sandbox: String,
    /// The port inside it
    #[arg(value_name = "GUEST", required_unless_present = "all")]
    port: Option<String>,
    /// Every port
    #[arg(long, conflicts_with = "port")]
    all: bool,
}

impl Unexpose {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let port = self.port.as_deref().map(guest_port).transpose()?;
        let removed = ops.unexpose(&self.sandbox, port).await?;
        if removed.removed.is_empty() && format.is_none() {
            note("Nothing was exposed.");
        }
        show(format, &removed, removed.removed.iter().map(|id| format!("exposure {id} removed")))
    }
}

#[derive(Debug, clap::Args)]
pub struct List {
    /// Only this sandbox's
    sandbox: Option<String>,
    /// Which to list; active is all that are live
    #[arg(long, default_value = "active", ignore_case = true)]
    status: Filter,
}

impl List {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let exposures = ops.exposures(self.sandbox.as_deref(), self.status).await?;
        if exposures.is_empty() && format.is_none() {
            note(format!("No exposures found in namespace {}.", ops.namespace));
        }
        let header = ["ID", "SANDBOX", "PORT", "ACCESS", "STATUS", "URL", "EXPIRES", "DESCRIPTION"];
        let rows = exposures.iter().map(|exposure| {
            let public_port = exposure.public_port.map(|port| format!(":{port}")).unwrap_or_default();
            let tls = if exposure.app_tls { "+tls" } else { "" };
            [
                exposure.id.clone(),
                exposure.sandbox.clone(),
                format!("{}{public_port}/{}{tls}", exposure.port, exposure.protocol),
                exposure.access.clone(),
                exposure.status.clone(),
                or_dash(exposure.url.as_ref()),
                expiry(exposure),
                exposure.description.clone().unwrap_or_default(),
            ]
        });
        show(format, &exposures, table(header, rows)?)
    }
}

#[derive(Debug, clap::Args)]
pub struct Extend {
    /// The sandbox's name
    sandbox: String,
    /// The port inside it
    #[arg(value_name = "GUEST")]
    port: String,
    /// How much later, such as 30m
    duration: String,
}

impl Extend {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let port = guest_port(&self.port)?;
        let seconds = seconds("DURATION", &self.duration)?;
        let extended = ops.extend(&self.sandbox, port, ExtendRequest { seconds }).await?;
        if let Some(notice) = &extended.notice
            && format.is_none()
        {
            note(format!("note: {notice}"));
        }
        show(format, &extended, [format!("exposure {} expires {}", extended.exposure.id, expiry(&extended.exposure))])
    }
}

#[derive(Debug, clap::Args)]
pub struct Revoke {
    /// The exposure's id, as `list` shows it
    exposure: String,
    /// Why, for the record
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

impl Revoke {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let revoked = ops.revoke(None, &self.exposure, RevokeRequest { reason: self.reason }).await?;
        show(format, &revoked, [format!("exposure {} revoked", revoked.id)])
    }
}

fn expiry(exposure: &ExposureView) -> String {
    match exposure.expires_at.map(|at| at - clock::now()) {
        _ if exposure.status == "revoked" => "-".into(),
        Some(left) if left > Default::default() => format!("in {}", human_duration(left)),
        Some(since) => format!("{} ago", human_duration(since)),
        None if exposure.status == "expired" => "-".into(),
        None => "never".into(),
    }
}

/// Parses the guest port out of anything that `expose` takes, since that is what a shell's history holds.
pub fn guest_port(text: &str) -> ops::Result<u16> {
    input::port(text.split([':', '/']).next().unwrap_or_default().trim())
}

/// Parses a duration into seconds. It rounds up, so that a fraction of a second does not become "never".
pub fn seconds(argument: &str, text: &str) -> ops::Result<u64> {
    let duration: Duration =
        text.trim().parse().map_err(|error| ops::Error::in_field(Reason::InvalidTtl, argument, error))?;
    Ok(duration.finite().unwrap_or_default().num_milliseconds().unsigned_abs().div_ceil(1000))
}
