//! What a request's head says about who sent it, and why.

use std::net::{IpAddr, SocketAddr};

use http::{HeaderMap, Method, Version, header, request::Parts};

use super::headers::{has_item, items, text};

/// Returns the client's address. Each trusted hop appends the address that it saw to `X-Forwarded-For`, and whatever
/// stands before those, the client wrote.
pub fn address(headers: &HeaderMap, peer: IpAddr, trusted_hops: usize) -> IpAddr {
    let entry = trusted_hops.checked_sub(1).and_then(|skip| items(headers, "x-forwarded-for").nth_back(skip));
    entry.and_then(parse_ip).unwrap_or(peer).to_canonical()
}

/// Parses an address that may come with a port.
fn parse_ip(entry: &str) -> Option<IpAddr> {
    entry.parse().or_else(|_| entry.parse::<SocketAddr>().map(|address| address.ip())).ok()
}

/// Returns the protocol that a request asks to switch to. h2c is not passed on, since its requests would go unchecked.
pub fn requested_upgrade(request: &Parts) -> Option<&str> {
    let asks = has_item(&request.headers, header::CONNECTION, "upgrade");
    let is_h2c = has_item(&request.headers, header::UPGRADE, "h2c");
    if asks && !is_h2c && request.version == Version::HTTP_11 { text(&request.headers, header::UPGRADE) } else { None }
}

/// Returns whether a browser will show the response.
pub fn wants_page(request: &Parts) -> bool {
    match text(&request.headers, "sec-fetch-mode") {
        Some(mode) => mode == "navigate",
        // A browser from before 2023. Programs ask for HTML too, as Java does by default, but not in both these ways.
        None => {
            text(&request.headers, header::USER_AGENT).is_some_and(|agent| agent.starts_with("Mozilla/"))
                && has_item(&request.headers, header::ACCEPT, "application/xhtml+xml")
        }
    }
}

/// Returns whether a request loads a page, and so loses nothing if it gets a redirect or a page that reloads.
pub fn is_navigation(request: &Parts) -> bool {
    request.method == Method::GET && wants_page(request) && requested_upgrade(request).is_none()
}

#[cfg(test)]
mod tests {
    use http::HeaderValue;

    use super::*;

    #[test]
    fn a_program_that_accepts_html_is_no_browser() {
        let java = "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2";
        let browser = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";
        let old_safari = "Mozilla/5.0 (Macintosh) Version/15.6 Safari/605.1.15";
        let cases = [
            ("Java/17.0.9", java, false),
            (old_safari, java, false),
            ("Scrapy/2.11", browser, false),
            ("curl/8.5.0", "text/html", false),
            (old_safari, browser, true),
        ];
        for (agent, accept, is_browser) in cases {
            let request = http::Request::get("/").header("user-agent", agent).header("accept", accept);
            assert_eq!(is_navigation(&request.body(()).unwrap().into_parts().0), is_browser, "{agent} {accept}");
        }
    }

    #[test]
    fn what_the_client_wrote_changes_nothing() {
        let mut headers = HeaderMap::new();
        headers.append("x-forwarded-for", HeaderValue::from_static("192.0.2.66"));
        headers.append("x-forwarded-for", HeaderValue::from_bytes(b"\xff, 203.0.113.7:4711, 10.0.0.2").unwrap());
        let seen = [0, 1, 2, 9].map(|hops| address(&headers, [10, 0, 0, 1].into(), hops).to_string());
        assert_eq!(seen, ["10.0.0.1", "10.0.0.2", "203.0.113.7", "10.0.0.1"]);
    }
}
