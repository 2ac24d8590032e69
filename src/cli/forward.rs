//! `connect`: reaches a port of a sandbox through Kubernetes, with no exposure.

use std::{net::Ipv4Addr, time::Duration};

use anyhow::{Context, anyhow};
use k8s_openapi::api::core::v1::Pod;
use kube::Api;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpListener,
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{output::note, ports};
use crate::ops::{self, Ops, input};

/// How long a sandbox that has just woken gets to open the port.
const LISTEN_WAIT: Duration = Duration::from_secs(30);
const LISTEN_POLL: Duration = Duration::from_millis(500);
/// Kubernetes cannot pass on that one side has finished. So from then on, the server's silence ends the connection.
const LAST_WORD_WAIT: Duration = Duration::from_secs(5);
const RENEWAL_RETRY: Duration = Duration::from_secs(2);
const BUFFER_SIZE: usize = 64 << 10;

#[derive(Clone, Debug, clap::Args)]
pub struct Connect {
    /// The sandbox's name
    sandbox: String,
    /// The port inside it
    port: String,
    /// Listen on this port of 127.0.0.1, in place of using standard input and output; 0 chooses one
    #[arg(long, value_name = "LOCAL-PORT")]
    listen: Option<u16>,
}

impl Connect {
    pub async fn run(self, ops: &Ops) -> anyhow::Result<()> {
        let port = input::port(self.port.trim())?;
        let serving = async {
            match self.listen {
                Some(local_port) => self.listen(ops, port, local_port).await,
                None => self.relay(ops, port, tokio::io::stdin(), tokio::io::stdout()).await,
            }
        };
        tokio::select! {
            served = serving => served,
            refusal = self.keep_awake(ops) => Err(refusal.into()),
        }
    }

    /// Returns only what will not pass, such as the sandbox's deletion.
    async fn keep_awake(&self, ops: &Ops) -> ops::Error {
        loop {
            let Err(error) = ops.stay_awake(&self.sandbox).await;
            if error.reason.status() < 429 {
                return error;
            }
            sleep(RENEWAL_RETRY).await;
        }
    }

    async fn listen(&self, ops: &Ops, port: u16, local_port: u16) -> anyhow::Result<()> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, local_port)).await;
        let listener = listener.with_context(|| format!("cannot listen on port {local_port}"))?;
        self.wake(ops, port).await?;
        println!("{}", listener.local_addr()?);
        loop {
            let (stream, _) = listener.accept().await?;
            stream.set_nodelay(true)?;
            let (this, ops) = (self.clone(), ops.clone());
            tokio::spawn(async move {
                let (from, to) = stream.into_split();
                if let Err(error) = this.relay(&ops, port, from, to).await {
                    note(format!("error: {error:#}"));
                }
            });
        }
    }

    async fn wake(&self, ops: &Ops, port: u16) -> anyhow::Result<()> {
        if !ops.ensure_awake(&self.sandbox).await? {
            return Ok(());
        }
        // A forward that finds nothing listening has already taken the client's first bytes.
        let deadline = Instant::now() + LISTEN_WAIT;
        while Instant::now() < deadline {
            match ports::ask_agent(ops, &self.sandbox).await {
                Ok(listening) if listening.iter().any(|listening| listening.port == port) => break,
                Err(error) if super::port_forward::is_forbidden(&error) => break,
                _ => sleep(LISTEN_POLL).await,
            }
        }
        Ok(())
    }

    async fn relay(
        &self,
        ops: &Ops,
        port: u16,
        mut from_client: impl AsyncRead + Unpin,
        mut to_client: impl AsyncWrite + Unpin,
    ) -> anyhow::Result<()> {
        self.wake(ops, port).await?;
        let pods = Api::<Pod>::namespaced(ops.caller.client.clone(), &ops.namespace);
        let mut forward = pods.portforward(&self.sandbox, &[port]).await.map_err(ops::Error::from)?;
        let failure = forward.take_error(port).context("the port-forward has no error stream")?;
        let (mut from_pod, mut to_pod) =
            tokio::io::split(forward.take_stream(port).context("the port-forward has no stream")?);

        let client_finished = CancellationToken::new();
        let upload = async {
            let _ = tokio::io::copy(&mut from_client, &mut to_pod).await;
            client_finished.cancel();
            std::future::pending().await
        };
        let download = async {
            let mut buffer = vec![0; BUFFER_SIZE];
            loop {
                let silence = async {
                    client_finished.cancelled().await;
                    sleep(LAST_WORD_WAIT).await;
                };
                let length = tokio::select! {
                    read = from_pod.read(&mut buffer) => read?,
                    () = silence => 0,
                };
                if length == 0 {
                    return to_client.shutdown().await;
                }
                to_client.write_all(&buffer[..length]).await?;
                to_client.flush().await?;
            }
        };
        let relayed = tokio::select! {
            relayed = upload => relayed,
            relayed = download => relayed,
        };
        let failure = timeout(Duration::ZERO, failure).await.ok().flatten();
        forward.abort();
        match failure {
            Some(why) if why.contains("refused") => {
                Err(anyhow!("nothing listens on port {port} of sandbox {}", self.sandbox))
            }
            Some(why) => Err(anyhow!("the connection to port {port} failed: {why}")),
            None => Ok(relayed?),
        }
    }
}
