//! Sends one HTTP request to a loopback port of a sandbox's pod, as through `kubectl port-forward`.

use std::time::Duration;

use anyhow::Context;
use bytes::Bytes;
use http::{Method, Request, StatusCode, header::HOST};
use http_body_util::{BodyExt, Empty, Limited};
use hyper_util::rt::TokioIo;
use k8s_openapi::api::core::v1::Pod;
use kube::{Api, client::UpgradeConnectionError};
use serde_json::Value;

use crate::ops::Ops;

/// What answers may be in a hostile pod, so it gets only so much time and memory.
const TIMEOUT: Duration = Duration::from_secs(20);
const REPLY_LIMIT: usize = 1024 * 1024;

/// A whole answer.
pub struct Reply {
    pub status: StatusCode,
    pub body: Bytes,
}

impl Reply {
    /// Reads the message of an error in the guest API's format. It is empty for any other body.
    pub fn error_message(&self) -> String {
        let body: Value = serde_json::from_slice(&self.body).unwrap_or_default();
        body["error"]["message"].as_str().unwrap_or_default().into()
    }
}

/// Sends a request with no body, using the caller's own rights.
pub async fn call(ops: &Ops, pod: &str, port: u16, method: Method, target: &str) -> anyhow::Result<Reply> {
    let exchange = async {
        let pods = Api::<Pod>::namespaced(ops.caller.client.clone(), &ops.namespace);
        let mut forward = pods.portforward(pod, &[port]).await.with_context(|| {
            format!("cannot forward a port to pod {pod}, which takes the right to pods/portforward")
        })?;
        let stream = forward.take_stream(port).context("the port-forward has no stream")?;
        let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        let request = Request::builder().method(method).uri(target).header(HOST, "localhost");
        let response = sender.send_request(request.body(Empty::<Bytes>::new())?).await;
        let (head, body) = response.with_context(|| format!("cannot reach port {port} of pod {pod}"))?.into_parts();
        let body = Limited::new(body, REPLY_LIMIT).collect().await.map_err(anyhow::Error::from_boxed)?;
        Ok(Reply { status: head.status, body: body.to_bytes() })
    };
    let timed = tokio::time::timeout(TIMEOUT, exchange).await;
    timed.with_context(|| format!("port {port} of pod {pod} did not answer in {TIMEOUT:?}"))?
}

/// Whether [`call`] failed because the caller may not forward ports.
pub fn is_forbidden(error: &anyhow::Error) -> bool {
    match error.downcast_ref() {
        Some(kube::Error::UpgradeConnection(UpgradeConnectionError::ProtocolSwitch(status))) => {
            *status == StatusCode::FORBIDDEN
        }
        Some(kube::Error::Api(status)) => status.is_forbidden(),
        _ => false,
    }
}
