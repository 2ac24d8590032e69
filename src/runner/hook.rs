//! Runs the container's own `postStart` hook, whose place the runner's has taken.

use std::{os::unix::process::CommandExt, process::Command, thread, time::Duration};

use anyhow::{Context, bail};
use http::{Request, header::HOST};
use hyper_util::rt::TokioIo;
use k8s_openapi::{
    api::core::v1::{HTTPGetAction, LifecycleHandler},
    apimachinery::pkg::util::intstr::IntOrString,
};
use tokio::net::TcpStream;

use crate::serve::{app_client, app_tls};

pub fn run(hook: &str) -> anyhow::Result<()> {
    let hook: LifecycleHandler = serde_json::from_str(hook)?;
    if let Some([program, arguments @ ..]) = hook.exec.and_then(|exec| exec.command).as_deref() {
        let error = Command::new(program).args(arguments).exec();
        bail!("cannot run the postStart hook {program}: {error}");
    }
    if let Some(sleep) = hook.sleep {
        thread::sleep(Duration::from_secs(sleep.seconds.unsigned_abs()));
    }
    if let Some(action) = hook.http_get {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(get(action)).context("the postStart hook's request failed")?;
    }
    Ok(())
}

/// As with the kubelet, any answer will do. The controller has put a named port's number in.
async fn get(action: HTTPGetAction) -> anyhow::Result<()> {
    let IntOrString::Int(port) = action.port else { bail!("its port has a name that the container does not declare") };
    let host = action.host.as_deref().unwrap_or("127.0.0.1");
    let stream = TcpStream::connect((host, u16::try_from(port)?)).await?;
    let mut request = Request::get(format!("/{}", action.path.unwrap_or_default().trim_start_matches('/')));
    for header in action.http_headers.into_iter().flatten() {
        request = request.header(header.name, header.value);
    }
    let mut request = request.body(String::new())?;
    request.headers_mut().entry(HOST).or_insert(format!("{host}:{port}").try_into()?);

    let mut sender = if action.scheme.as_deref() == Some("HTTPS") {
        let (sender, connection) =
            app_client::http1().handshake(TokioIo::new(app_tls::connect(stream, false).await?)).await?;
        tokio::spawn(connection);
        sender
    } else {
        let (sender, connection) = app_client::http1().handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        sender
    };
    sender.send_request(request).await?;
    Ok(())
}
