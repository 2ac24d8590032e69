//! Porthole's own responses: a page for a browser, and JSON for anything else. None holds any text from the cluster.

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode, header};
use serde_json::json;

use super::headers;

const STATUS_HEADER: HeaderName = HeaderName::from_static("x-sandbox-status");
const PAGE: &str = include_str!("page.html");
/// The reload is held like any other request, so the app appears the moment that it can. A refresh alone would only
/// scroll, if the URL has a fragment.
const RELOAD: &str = r#"<script>setTimeout(() => location.reload(), 500)</script>
<noscript><meta http-equiv="refresh" content="1"></noscript>"#;
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

/// A response that the proxy gives itself, in place of the app's.
#[derive(Clone, Debug, PartialEq)]
pub enum LocalReply {
    /// A browser gets this while the sandbox wakes, as a page that tries again.
    Waking,
    WakeTimedOut,
    CannotStart,
    /// A passive request gets this, since it does not wake a sandbox.
    Hibernated,
    /// The same with no body.
    HibernatedQuietly,
    /// A passive request gets this, since it does not resume a sandbox.
    Paused,
    /// The same with no body.
    PausedQuietly(StatusCode),
    /// A poll for what is running gets this while nothing is.
    NothingRunning,
    /// The start of a WebSocket that the proxy holds itself, with its `Sec-WebSocket-Accept`.
    Parked(HeaderValue),
    Overloaded,
    Stopped,
    Expired,
    NotFound,
    RateLimited,
    NotListening,
    /// The sandbox has `autoExpose`, and the port has no exposure.
    NotExposedYet,
    /// An E2B SDK's question whether its sandbox runs gets this.
    Running,
    AppFailed,
    AppSpeaksTls,
    AppSpeaksNoTls,
    Unauthenticated,
    Forbidden(&'static str),
    BadRequest(StatusCode, &'static str),
    Redirect {
        to: String,
        cookie: Option<HeaderValue>,
    },
    Preflight(Box<HeaderMap>),
}

/// What a reply says.
struct Description {
    status: u16,
    outcome: &'static str,
    title: &'static str,
    message: &'static str,
}

impl LocalReply {
    /// Returns the value of its `X-Sandbox-Status` header, which is also its label in the metrics.
    pub fn outcome(&self) -> &'static str {
        self.describe().outcome
    }

    pub fn message(&self) -> &'static str {
        self.describe().message
    }

    fn describe(&self) -> Description {
        let (status, outcome, title, message) = match self {
            Self::Waking => (202, "waking", "Waking up", "This preview was asleep. It will appear here by itself."),
            Self::WakeTimedOut => (503, "waking", "Still waking up", "The request was not delivered. Try again."),
            Self::CannotStart => (
                503,
                "unreachable",
                "This preview cannot start",
                "The request was not delivered. The sandbox's status tells its owner why.",
            ),
            Self::Hibernated => (
                503,
                "hibernated",
                "Asleep",
                "This preview is asleep, and this request does not wake it. Load its page in a browser to wake it.",
            ),
            Self::HibernatedQuietly => (503, "hibernated", "", ""),
            Self::Paused => (
                503,
                "paused",
                "Paused",
                "This preview is paused, and this request does not resume it. Load its page in a browser to resume it.",
            ),
            Self::PausedQuietly(status) => (status.as_u16(), "paused", "", ""),
            Self::NothingRunning => (200, "hibernated", "", ""),
            Self::Parked(_) => (101, "hibernated", "", ""),
            Self::Overloaded => (503, "overloaded", "Too busy", "Too many requests are waiting. Try again shortly."),
            Self::Stopped => (503, "stopped", "Stopped", "This preview is stopped. Its owner can start it again."),
            Self::Expired => (410, "expired", "Expired", "This preview has expired. Ask its owner for a new link."),
            Self::NotFound => {
                (404, "not-found", "Not found", "There is no preview here. Check the link, or ask for a new one.")
            }
            Self::RateLimited => {
                (429, "rate-limited", "Too many misses", "Too many requests found no preview. Wait a minute.")
            }
            Self::NotListening => (
                502,
                "not-listening",
                "Nothing is listening",
                "The sandbox is awake, but no app listens on this port. Start the app, then reload.",
            ),
            Self::NotExposedYet => (
                502,
                "not-listening",
                "Nothing is listening",
                "No app listens on this port. If one does, the port is reserved or revoked, or the sandbox has all the \
                 exposures that it may.",
            ),
            Self::Running => (204, "running", "", ""),
            Self::AppFailed => (
                502,
                "unreachable",
                "No answer from the app",
                "The app closed the connection, or does not speak this protocol. It may have seen the request. \
                 If it crashed, the sandbox's Events tell its owner why.",
            ),
            Self::AppSpeaksTls => (
                502,
                "unreachable",
                "The app seems to speak TLS",
                "The app seems to speak TLS, and was sent plain HTTP. Set appTls on the exposure, or expose the port as \
                 PORT/https.",
            ),
            Self::AppSpeaksNoTls => (
                502,
                "unreachable",
                "The app does not speak TLS",
                "The exposure has appTls, but the app did not complete a handshake in TLS 1.2 or 1.3. If it serves \
                 plain HTTP, remove appTls.",
            ),
            Self::Unauthenticated => (
                401,
                "unauthenticated",
                "This preview is private",
                "Open it in a browser to sign in, or with the command: porthole open",
            ),
            Self::Forbidden(why) => (403, "forbidden", "No access", *why),
            Self::BadRequest(status, why) => (status.as_u16(), "bad-request", "Bad request", *why),
            Self::Redirect { .. } => (303, "redirect", "", ""),
            Self::Preflight(_) => (204, "preflight", "", ""),
        };
        Description { status, outcome, title, message }
    }

    /// Builds the response, with an HTML body if `as_page` is set and a JSON body otherwise.
    pub fn into_response(self, as_page: bool) -> Response<Bytes> {
        let description = self.describe();
        let mut response = Response::new(Bytes::new());
        *response.status_mut() = StatusCode::from_u16(description.status).unwrap_or(StatusCode::BAD_GATEWAY);
        let mut set = |name, value| {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        };
        set(header::CACHE_CONTROL, "no-store");
        set(STATUS_HEADER, description.outcome);
        set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        set(header::REFERRER_POLICY, "no-referrer");
        match self {
            Self::Waking | Self::WakeTimedOut | Self::CannotStart | Self::Overloaded => set(header::RETRY_AFTER, "2"),
            Self::RateLimited => set(header::RETRY_AFTER, "60"),
            Self::BadRequest(..) => set(header::CONNECTION, "close"),
            _ => {}
        }
        match self {
            Self::Redirect { to, cookie } => {
                if let Ok(location) = HeaderValue::try_from(to) {
                    response.headers_mut().insert(header::LOCATION, location);
                }
                if let Some(cookie) = cookie {
                    response.headers_mut().insert(header::SET_COOKIE, cookie);
                }
            }
            Self::Preflight(headers) => response.headers_mut().extend(*headers),
            Self::HibernatedQuietly | Self::PausedQuietly(_) | Self::Running => {}
            Self::NothingRunning => {
                set(header::CONTENT_TYPE, "application/json");
                *response.body_mut() = "[]".into();
            }
            Self::Parked(accept) => {
                headers::set_upgrade(response.headers_mut(), "websocket");
                response.headers_mut().insert(header::SEC_WEBSOCKET_ACCEPT, accept);
            }
            _ if as_page => {
                set(header::CONTENT_TYPE, "text/html; charset=utf-8");
                set(header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY);
                *response.body_mut() = description.to_page(self == Self::Waking).into();
            }
            _ => {
                set(header::CONTENT_TYPE, "application/json");
                *response.body_mut() = description.to_json().into();
            }
        }
        response
    }
}

impl Description {
    fn to_page(&self, reloads: bool) -> String {
        PAGE.replace("{refresh}", if reloads { RELOAD } else { "" })
            .replace("{outcome}", self.outcome)
            .replace("{status}", &self.status.to_string())
            .replace("{title}", &escape_html(self.title))
            .replace("{message}", &escape_html(self.message))
    }

    fn to_json(&self) -> String {
        let code = self.outcome.to_uppercase().replace('-', "_");
        format!("{}\n", json!({"error": {"code": code, "message": self.message}}))
    }
}

fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_stays_text_and_only_the_waking_page_reloads() {
        let page = |reply: LocalReply| String::from_utf8(reply.into_response(true).into_body().into()).unwrap();
        assert!(page(LocalReply::Forbidden("<b>&")).contains("&lt;b&gt;&amp;"));
        assert!(page(LocalReply::Waking).contains("http-equiv=\"refresh\""));
        assert!(!page(LocalReply::NotListening).contains("http-equiv=\"refresh\""));
    }
}
