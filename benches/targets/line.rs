//! An HTTP connection that stays open, so that no handshake is in a measured time.

use http_body_util::{BodyExt, Full};
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;

use crate::harness::*;

/// How often a baseline is asked whether it is there yet. More often would take the processor that it needs.
pub const POLL: Duration = millis(5);

pub struct Line(http1::SendRequest<Full<bytes::Bytes>>);

impl Line {
    pub async fn to_gateway() -> Self {
        Self::over(release::site("bench").await.connect().await).await
    }

    pub async fn over(connection: Connection) -> Self {
        let (sender, driver) = http1::handshake(TokioIo::new(connection)).await.unwrap();
        tokio::spawn(driver);
        Self(sender)
    }

    pub async fn send(&mut self, request: http::request::Builder, body: String) -> u16 {
        self.exchange(request, body).await.status
    }

    pub async fn exchange(&mut self, request: http::request::Builder, body: String) -> Reply {
        self.0.ready().await.unwrap();
        let (head, body) = self.0.send_request(request.body(body.into()).unwrap()).await.unwrap().into_parts();
        Reply { status: head.status.as_u16(), headers: head.headers, body: body.collect().await.unwrap().to_bytes() }
    }

    async fn status(&mut self, host: &str) -> u16 {
        self.send(http::Request::get("/").header("host", host), String::new()).await
    }

    /// One request, which must succeed: Porthole gets no second try.
    pub async fn get(&mut self, host: &str) {
        assert_eq!(self.status(host).await, 200, "from {host}");
    }

    pub async fn until_served(&mut self, host: &str) {
        in_time(host, async {
            while self.status(host).await != 200 {
                tokio::time::sleep(POLL).await;
            }
        })
        .await;
    }
}

/// Outlasts the 2 s for which Traefik holds back a change that follows another.
pub async fn quiet() {
    tokio::time::sleep(millis(2300)).await;
}
