//! Health checks, run for as long as the controller holds the health channel open.

use std::{collections::HashMap, io, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{Request, StatusCode, header};
use http_body_util::Empty;
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite, BufReader},
    sync::mpsc,
    time::{Instant, sleep, timeout},
};
use tokio_util::task::AbortOnDropHandle;

use super::{app::Connector, pause::Pauser};
use crate::{
    serve::{app_client, app_tls},
    tunnel::{
        Tunnel,
        health::{Check, Checks, Outcome, Report},
        lines,
    },
};

/// While nothing listens a check costs the app nothing, so a late start need not wait for the interval.
const INTERVAL_WHILE_REFUSED: Duration = Duration::from_millis(250);
/// An app that listens before it is ready is asked this often, for [`MAX_BOOT_TIME`] at most.
const INTERVAL_WHILE_BOOTING: Duration = Duration::from_millis(500);
const MAX_BOOT_TIME: Duration = Duration::from_secs(60);

/// Runs the checks that the controller lists, and sends it their reports, until the tunnel closes.
pub async fn serve(tunnel: Tunnel, connector: Arc<Connector>, pauser: Arc<Pauser>) -> io::Result<()> {
    let (reader, mut writer) = tokio::io::split(tunnel);
    let (reports, mut outbox) = mpsc::channel::<Report>(16);
    let sending = async {
        while let Some(report) = outbox.recv().await {
            lines::send(&mut writer, &report).await?;
        }
        Ok(())
    };
    let receiving = async {
        let mut reader = BufReader::new(reader);
        let mut running = HashMap::new();
        loop {
            let Checks { checks } = lines::receive(&mut reader).await?;
            running.retain(|id, _| checks.iter().any(|check| check.id == *id));
            for check in checks {
                let id = check.id.clone();
                let start = || {
                    AbortOnDropHandle::new(tokio::spawn(run_check(
                        check,
                        connector.clone(),
                        pauser.clone(),
                        reports.clone(),
                    )))
                };
                running.entry(id).or_insert_with(start);
            }
        }
    };
    tokio::select! {
        ended = sending => ended,
        ended = receiving => ended,
    }
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error("nothing listens on the port")]
    Refused,
    #[error("nothing listens on the pod's address, which routing Direct needs: bind to 0.0.0.0")]
    RefusedDirect,
    #[error("no answer within the timeout")]
    TimedOut,
    #[error("the app answered {0}")]
    Status(StatusCode),
    #[error("appTls is set, but the TLS handshake failed: {0}")]
    Tls(io::Error),
    #[error("the request failed: {0}")]
    Http(#[from] hyper::Error),
    #[error("the path is not valid: {0}")]
    Path(#[from] http::Error),
}

/// Turns the results of probes into outcomes. Failures count once per interval, however often the app is asked.
struct FailureCounter {
    interval: Duration,
    threshold: u16,
    failures: u16,
    counted_at: Option<Instant>,
    has_passed: bool,
}

impl FailureCounter {
    fn new(interval: Duration, threshold: u16) -> Self {
        Self { interval, threshold, failures: 0, counted_at: None, has_passed: false }
    }

    fn add(&mut self, passed: bool, now: Instant) -> Outcome {
        if passed {
            self.failures = 0;
            self.counted_at = None;
            self.has_passed = true;
        } else if self.counted_at.is_none_or(|at| now >= at + self.interval) {
            self.failures = self.failures.saturating_add(1);
            self.counted_at = Some(now);
        }
        if self.failures >= self.threshold {
            Outcome::Failing
        } else if self.has_passed {
            Outcome::Passing
        } else {
            Outcome::Doubtful
        }
    }
}

/// Probes again and again, and reports each change of outcome. A pause leaves the last one standing.
async fn run_check(check: Check, connector: Arc<Connector>, pauser: Arc<Pauser>, reports: mpsc::Sender<Report>) {
    let interval = Duration::from_millis(check.interval_millis);
    let mut counter = FailureCounter::new(interval, check.failure_threshold);
    let mut reported = None;
    let mut booting_since = Some(Instant::now());
    loop {
        let probing = async { timeout(Duration::from_millis(check.timeout_millis), probe(&check, &connector)).await };
        let Some(result) = pauser.while_running(probing).await else { continue };
        let failure = result.unwrap_or(Err(Failure::TimedOut)).err();
        let outcome = counter.add(failure.is_none(), Instant::now());
        if reported != Some(outcome) {
            reported = Some(outcome);
            let message = failure.as_ref().map(Failure::to_string).unwrap_or_default();
            if reports.send(Report { id: check.id.clone(), outcome, message }).await.is_err() {
                return;
            }
        }
        let pause = match failure {
            None => {
                booting_since = None;
                interval
            }
            Some(Failure::Refused | Failure::RefusedDirect) => {
                booting_since = Some(Instant::now());
                INTERVAL_WHILE_REFUSED
            }
            Some(_) if booting_since.is_some_and(|since| since.elapsed() < MAX_BOOT_TIME) => INTERVAL_WHILE_BOOTING,
            Some(_) => interval,
        };
        sleep(pause).await;
    }
}

async fn probe(check: &Check, connector: &Connector) -> Result<(), Failure> {
    let stream = if check.direct {
        connector.connect_directly(check.port).await.ok_or(Failure::RefusedDirect)?
    } else {
        connector.connect(check.port, check.source).await.ok_or(Failure::Refused)?
    };
    let Some(path) = &check.path else { return Ok(()) };
    let status = if check.tls {
        get(app_tls::connect(stream, check.h2c).await.map_err(Failure::Tls)?, check, path).await?
    } else {
        get(stream, check, path).await?
    };
    if status.is_success() || status.is_redirection() { Ok(()) } else { Err(Failure::Status(status)) }
}

async fn get<S>(stream: S, check: &Check, path: &str) -> Result<StatusCode, Failure>
where
    S: AsyncRead + AsyncWrite + Send + Unpin + 'static,
{
    let io = TokioIo::new(stream);
    let host = format!("localhost:{}", check.port);
    let request = Request::builder().header(header::USER_AGENT, "porthole-health");
    let response = if check.h2c {
        let (mut sender, connection) = app_client::http2().handshake(io).await?;
        let _driver = AbortOnDropHandle::new(tokio::spawn(connection));
        let scheme = if check.tls { "https" } else { "http" };
        sender.send_request(request.uri(format!("{scheme}://{host}{path}")).body(Empty::<Bytes>::new())?).await?
    } else {
        let (mut sender, connection) = app_client::http1().handshake(io).await?;
        let _driver = AbortOnDropHandle::new(tokio::spawn(connection));
        let request = request.uri(path).header(header::HOST, host).header(header::CONNECTION, "close");
        sender.send_request(request.body(Empty::<Bytes>::new())?).await?
    };
    Ok(response.status())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quick_retries_do_not_use_up_the_threshold() {
        let start = Instant::now();
        let mut counter = FailureCounter::new(Duration::from_secs(10), 3);
        let mut add = |passed, second| counter.add(passed, start + Duration::from_secs(second));
        assert_eq!(add(false, 0), Outcome::Doubtful);
        assert_eq!(add(true, 1), Outcome::Passing);
        for second in 10..30 {
            assert_eq!(add(false, second), Outcome::Passing);
        }
        assert_eq!(add(false, 30), Outcome::Failing);
        assert_eq!(add(true, 31), Outcome::Passing);
    }
}
