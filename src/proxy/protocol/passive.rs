//! Recognises requests that no person is behind. They neither wake a sandbox nor keep it awake.
//!
//! Apart from JupyterLab's window layout, only a read is taken for one unasked, so a save or a webhook gets through.

use http::{header, request::Parts};
use porthole::resources::Ignore;

use super::{
    client,
    headers::{items, text},
};
use crate::rules::settings;

/// Parts of the user agents of crawlers and link unfurlers, in lower case. An assistant that fetches a page because
/// its user asked is not among them.
const ROBOTS: [&str; 38] = [
    // Search engines.
    "googlebot",
    "googleother",
    "google-inspectiontool",
    "bingbot",
    "bingpreview",
    "duckduckbot",
    "yandexbot",
    "baiduspider",
    "applebot",
    "petalbot",
    "yahoo! slurp",
    // Other crawlers.
    "ahrefsbot",
    "semrushbot",
    "mj12bot",
    "amazonbot",
    "bytespider",
    "ccbot",
    "gptbot",
    "oai-searchbot",
    "claudebot",
    "claude-searchbot",
    "perplexitybot",
    "meta-externalagent",
    // Link unfurlers.
    "slackbot",
    "slack-imgproxy",
    "discordbot",
    "twitterbot",
    "facebookexternalhit",
    "linkedinbot",
    "telegrambot",
    "whatsapp/",
    "skypeuripreview",
    "microsoftpreview",
    "mattermost-bot",
    "redditbot",
    "pinterestbot",
    "embedly",
    "iframely",
];

/// A request that is not activity, by what it gets while the sandbox sleeps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Passive {
    /// It is refused.
    Plain,
    /// Next.js's hot-reload socket. Refused a few times, its page reloads itself, which would wake the sandbox.
    ReloadingSocket,
    /// Streamlit's poll. Its page shows a refusal's body, and would wake the sandbox to fetch the script that does so.
    HealthPoll,
    /// JupyterLab asks what is running. Told "nothing", it starts a new kernel when its user next runs a cell.
    RunningList,
    /// A socket to one of Jupyter's kernels or terminals, which a wake would not bring back. It is refused, but unlike
    /// the others it is activity while the sandbox is awake.
    Reconnection,
}

impl Passive {
    pub fn is_activity_while_awake(self) -> bool {
        self == Self::Reconnection
    }
}

/// Returns `None` for a request that counts as activity.
pub fn classify(request: &Parts, release: &settings::Proxy, sandbox: &Ignore) -> Option<Passive> {
    let path = request.uri.path();
    let agent = text(&request.headers, header::USER_AGENT).unwrap_or_default().to_ascii_lowercase();
    let is_below = |prefix: &String| {
        path.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/') || prefix.ends_with('/'))
    };
    let is_agent = |part: &String| !part.is_empty() && agent.contains(&part.to_ascii_lowercase());

    // JupyterLab saves its layout after each poll of the file browser, whether or not it has changed.
    if path.contains("/lab/api/workspaces") && jupyter_query(request) == Some("") {
        return Some(Passive::Plain);
    }
    let is_read = request.method.is_safe();
    if is_read && let Some(passive) = of_idle_tab(request) {
        return Some(passive);
    }
    let is_robot = || release.ignore_robots && ROBOTS.iter().any(|robot| agent.contains(robot));
    let is_ignored = (is_read && (path == "/robots.txt" || sandbox.paths.iter().any(is_below) || is_robot()))
        || release.ignore_paths.iter().any(is_below)
        || release.ignore_user_agents.iter().chain(&sandbox.user_agents).any(is_agent);
    is_ignored.then_some(Passive::Plain)
}

/// What dev servers' tabs keep doing when nobody looks at them. An app may be served below any base path.
fn of_idle_tab(request: &Parts) -> Option<Passive> {
    let ends_with_any = |suffixes: &[&str]| suffixes.iter().any(|suffix| request.uri.path().ends_with(suffix));
    if ends_with_any(&["/_next/webpack-hmr", "/_next/hmr"]) {
        return Some(Passive::ReloadingSocket);
    }
    if ends_with_any(&["/_stcore/health", "/_stcore/host-config"]) {
        return Some(Passive::HealthPoll);
    }
    let mut subprotocols = items(&request.headers, header::SEC_WEBSOCKET_PROTOCOL);
    let is_vite = subprotocols.any(|subprotocol| ["vite-hmr", "vite-ping"].contains(&subprotocol))
        || text(&request.headers, header::ACCEPT) == Some("text/x-vite-ping");
    let is_jupyter_socket = ends_with_any(&["/api/events/subscribe"]) && client::requested_upgrade(request).is_some();
    if is_vite || is_jupyter_socket {
        return Some(Passive::Plain);
    }
    let path = request.uri.path();
    let is_for_process =
        path.contains("/terminals/websocket/") || (path.contains("/api/kernels/") && path.ends_with("/channels"));
    if is_for_process && client::requested_upgrade(request).is_some() {
        return Some(Passive::Reconnection);
    }
    match jupyter_query(request)? {
        "" if ends_with_any(&["/api/kernels", "/api/sessions", "/api/terminals"]) => Some(Passive::RunningList),
        "" if ends_with_any(&["/api/kernelspecs", "/api/me"]) => Some(Passive::Plain),
        // The file browser's folder. Opening a file names its type as well.
        "content=1&" | "content=1&hash=0&" if path.contains("/api/contents") => Some(Passive::Plain),
        _ => None,
    }
}

/// JupyterLab ends each query with the bare time in milliseconds, which tells its `/api/me` from any other app's.
/// Returns the query without that.
fn jupyter_query(request: &Parts) -> Option<&str> {
    let query = request.uri.query()?;
    let (rest, time) = query.split_at(query.rfind('&').map_or(0, |last| last + 1));
    (time.len() == 13 && time.bytes().all(|byte| byte.is_ascii_digit())).then_some(rest)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{Passive::*, *};
    use crate::fixtures;

    fn classified(line: &str, agent: &str, release: &settings::Proxy) -> Option<Passive> {
        let (method, target) = line.split_once(' ').unwrap();
        let request = http::Request::builder().method(method).uri(target).header("user-agent", agent);
        let sandbox = serde_json::from_value(json!({"paths": ["/api/status"], "userAgents": ["Probe"]})).unwrap();
        classify(&request.body(()).unwrap().into_parts().0, release, &sandbox)
    }

    #[test]
    fn a_tabs_polls_are_passive_and_what_its_user_does_is_not() {
        let cases = [
            ("GET /_next/hmr?id=1", Some(ReloadingSocket)),
            ("GET /base/_stcore/health", Some(HealthPoll)),
            ("GET /lab/api/workspaces?1766584800000", Some(Plain)),
            ("PUT /lab/api/workspaces/default?1766584800000", Some(Plain)),
            ("PUT /lab/api/workspaces/default", None),
            ("GET /_stcore/stream", None),
            ("GET /user/ada/api/sessions?1766584800000", Some(RunningList)),
            ("POST /api/sessions?1766584800000", None),
            ("GET /api/sessions", None),
            ("GET /api/me?1766584800000", Some(Plain)),
            ("GET /api/me?t=1766584800000", None),
            ("GET /api/contents/src?content=1&hash=0&1766584800000", Some(Plain)),
            ("GET /api/contents/a.ipynb?type=notebook&content=1&hash=1&1766584800000", None),
            ("GET /api/contents/a.ipynb?content=0&hash=1&1766584800000", None),
            ("PUT /api/contents/a.ipynb?1766584800000", None),
            ("GET /api/status/jobs", Some(Plain)),
            ("GET /api/statuses", None),
            ("PUT /api/status", None),
        ];
        for (line, expected) in cases {
            assert_eq!(classified(line, "Mozilla/5.0", &fixtures::settings().proxy), expected, "{line}");
        }
    }

    #[test]
    fn a_robot_is_passive_unless_it_delivers_something_or_the_chart_says_otherwise() {
        let mut release = fixtures::settings().proxy;
        let slack = "Slackbot 1.0 (+https://api.slack.com/robots)";
        assert_eq!(classified("GET /", slack, &release), Some(Plain));
        assert_eq!(classified("HEAD /", "Mozilla/5.0 (compatible; Googlebot/2.1)", &release), Some(Plain));
        assert_eq!(classified("POST /events", slack, &release), None);
        assert_eq!(classified("GET /", "Mozilla/5.0 (Linux; Android 13; CUBOT X70) Chrome/140", &release), None);
        assert_eq!(classified("POST /", "my-probe/1", &release), Some(Plain));
        release.ignore_robots = false;
        assert_eq!(classified("GET /", slack, &release), None);
    }
}
