//! Rewrites headers, so that an app sees one consistent request and nothing of Porthole's.

use std::net::IpAddr;

use http::{HeaderMap, HeaderName, HeaderValue, header};

use super::{cookie, headers, urls};
use crate::rules::hosts::{Host, Zone};

static HOP_BY_HOP: [HeaderName; 7] = [
    header::CONNECTION,
    HeaderName::from_static("keep-alive"),
    HeaderName::from_static("proxy-connection"),
    header::PROXY_AUTHORIZATION,
    header::TE,
    header::TRANSFER_ENCODING,
    header::UPGRADE,
];

const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const PUBLIC_URL: HeaderName = HeaderName::from_static("x-porthole-url");

/// The two origins of one port.
#[derive(Clone, Debug, PartialEq)]
pub struct Origins {
    pub port: u16,
    /// As browsers know it.
    pub public: String,
    /// As a browser on the sandbox's own machine would.
    pub local: String,
}

impl Origins {
    pub fn new(zone: &Zone, host: Host, app_tls: bool) -> Self {
        let scheme = if app_tls { "https" } else { "http" };
        Self { port: host.port, public: zone.origin(host), local: format!("{scheme}://localhost:{}", host.port) }
    }
}

/// Another port of the sandbox, whose page sent a request and may pass for local.
pub struct Sibling {
    pub origins: Origins,
    /// Whether `Origin` names it, and not only `Referer`.
    pub is_origin: bool,
}

/// The header changes for one exposure, worked out once.
pub struct Rewrite {
    own: Origins,
    /// The host that the app sees.
    pub authority: String,
    /// The headers that every request gets.
    added: Vec<(HeaderName, HeaderValue)>,
    as_localhost: bool,
}

impl Rewrite {
    /// With `as_localhost`, the app is shown `localhost` in place of its public host.
    pub fn new(zone: &Zone, host: Host, as_localhost: bool, app_tls: bool) -> Self {
        let own = Origins::new(zone, host, app_tls);
        let authority = if as_localhost { format!("localhost:{}", host.port) } else { zone.authority(host) };
        let mut added = vec![(header::HOST, authority.as_str()), (PUBLIC_URL, &own.public)];
        if !as_localhost {
            let port = authority.split_once(':').map_or("443", |(_, port)| port);
            added.push((HeaderName::from_static("x-forwarded-host"), &authority));
            added.push((HeaderName::from_static("x-forwarded-proto"), "https"));
            added.push((HeaderName::from_static("x-forwarded-port"), port));
        }
        let added = added.into_iter().filter_map(|(name, value)| Some((name, value.parse().ok()?))).collect();
        Self { own, authority, added, as_localhost }
    }

    /// Takes Porthole's credentials and any forged forwarding headers out of a request, and adds the true ones.
    pub fn request(&self, headers: &mut HeaderMap, client: IpAddr, sibling: Option<&Sibling>) {
        let takes_trailers = headers::has_item(headers, header::TE, "trailers");
        remove_hop_by_hop(headers);
        let proxy_only: Vec<_> = headers.keys().filter(|name| is_proxy_only(name.as_str())).cloned().collect();
        for name in proxy_only {
            headers.remove(name);
        }
        headers.remove(header::EXPECT);
        cookie::remove_from_request(headers);
        headers::edit(headers, header::REFERER, without_credential);

        if self.as_localhost {
            for name in [header::ORIGIN, header::REFERER] {
                headers::edit(headers, name, |url| {
                    let (origin, rest) = urls::split_origin(url);
                    let known = self.own_and(sibling).find(|known| known.public == origin)?;
                    Some(format!("{}{rest}", known.local))
                });
            }
        }
        for (name, value) in &self.added {
            headers.insert(name, value.clone());
        }
        if let Ok(client) = client.to_string().try_into() {
            headers.insert(FORWARDED_FOR, client);
        }
        if takes_trailers {
            headers::set(headers, "te", "trailers");
        }
    }

    /// Keeps a response's cookies to its host, and turns the app's `localhost` URLs back into public ones.
    /// `origin_of_port` gives the public origin of any other port that the visitor may be sent to.
    pub fn response(
        &self,
        headers: &mut HeaderMap,
        sibling: Option<&Sibling>,
        origin_of_port: impl Fn(u16) -> Option<String>,
    ) {
        remove_hop_by_hop(headers);
        cookie::sanitize_response(headers);
        if !self.as_localhost {
            return;
        }
        let to_public = |url: &str| {
            let (origin, rest) = urls::split_origin(url);
            let port = urls::local_port(origin)?;
            // The visitor has just come from the sibling, so its host is no secret even if it is a token link's.
            let known = self.own_and(sibling).filter(|known| known.port == port).last();
            Some(known.map(|known| known.public.clone()).or_else(|| origin_of_port(port))? + rest)
        };
        headers::edit(headers, header::LOCATION, to_public);
        headers::edit(headers, header::CONTENT_LOCATION, to_public);
        headers::edit(headers, header::REFRESH, |refresh| {
            let (delay, url) = refresh.split_at(refresh.to_ascii_lowercase().find("url=")? + "url=".len());
            Some(delay.to_owned() + &to_public(url)?)
        });
        self.map_allowed_origin(headers, sibling.filter(|sibling| sibling.is_origin));
    }

    /// Maps no other port than these two: the app would be letting in a page that it was not shown.
    fn map_allowed_origin(&self, headers: &mut HeaderMap, sibling: Option<&Sibling>) {
        let Some(allowed) = headers::text(headers, header::ACCESS_CONTROL_ALLOW_ORIGIN) else { return };
        let (origin, rest) = urls::split_origin(allowed);
        let Some(port) = urls::local_port(origin) else { return };
        if let Some(mapped) =
            self.own_and(sibling).find(|known| known.port == port).map(|known| known.public.clone() + rest)
        {
            headers::set(headers, "access-control-allow-origin", &mapped);
        }
        // The app may send every caller the same, but a cache must not hand one caller's host to another.
        if !headers::has_item(headers, header::VARY, "origin") {
            headers.append(header::VARY, HeaderValue::from_static("Origin"));
        }
    }

    /// The sibling comes first, since a token link and its port's own URL share a number.
    fn own_and<'a>(&'a self, sibling: Option<&'a Sibling>) -> impl Iterator<Item = &'a Origins> {
        sibling.map(|sibling| &sibling.origins).into_iter().chain([&self.own])
    }
}

/// Returns a URL without the token or sign-in grant that it holds, or `None` if it holds neither.
fn without_credential(url: &str) -> Option<String> {
    let (origin, target) = urls::split_origin(url);
    let rest = match urls::split_token(target) {
        Some((_, rest)) => rest,
        None if target.starts_with(urls::RESERVED_PATH) => "/",
        None => return None,
    };
    Some(origin.to_owned() + &urls::with_leading_slash(rest))
}

/// Returns whether only a proxy may set this header. CGI-style servers read `_` as `-`.
fn is_proxy_only(name: &str) -> bool {
    let name = if name.contains('_') { &name.replace('_', "-") } else { name };
    name.starts_with("x-forwarded-") || name.starts_with("x-porthole-") || ["forwarded", "x-real-ip"].contains(&name)
}

fn remove_hop_by_hop(headers: &mut HeaderMap) {
    // One pass over the names costs less than a lookup for each.
    let mut present: Vec<HeaderName> = headers.keys().filter(|name| HOP_BY_HOP.contains(name)).cloned().collect();
    if present.is_empty() {
        return;
    }
    let named = headers::items(headers, header::CONNECTION).filter(|name| !name.eq_ignore_ascii_case("keep-alive"));
    present.extend(named.filter_map(|name| name.parse().ok()));
    // A length beside a chunked body describes nothing.
    let has_stale_length = headers.contains_key(header::TRANSFER_ENCODING);
    for name in present {
        headers.remove(name);
    }
    if has_stale_length {
        headers.remove(header::CONTENT_LENGTH);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{ID, settings};

    const P: &str = "https://3000-k3x9q2m7w1z8b4nd.example.dev";

    fn rewrite() -> Rewrite {
        Rewrite::new(&Zone::new(&settings()), Host::new(3000, ID).unwrap(), true, false)
    }

    fn after(change: impl Fn(&mut HeaderMap), name: &'static str, value: &str) -> Option<String> {
        let mut headers = HeaderMap::new();
        headers::set(&mut headers, name, value);
        change(&mut headers);
        headers::text(&headers, name).map(String::from)
    }

    #[test]
    fn only_the_exact_public_origin_becomes_localhost() {
        let seen =
            |name, value: &str| after(|headers| rewrite().request(headers, [192, 0, 2, 1].into(), None), name, value);
        assert_eq!(seen("origin", P).unwrap(), "http://localhost:3000");
        for other in [format!("{P}.other.test"), format!("{P}:444"), "null".into()] {
            assert_eq!(seen("origin", &other), Some(other));
        }
        let link = format!("{P}/exposed/{}?a=1", "t".repeat(43));
        assert_eq!(seen("referer", &link).unwrap(), "http://localhost:3000/?a=1");
        assert_eq!(seen("x_forwarded_host", "other.test"), None);
    }

    #[test]
    fn only_local_urls_of_known_ports_become_public() {
        let origin_of_port = |port| (port == 4000).then(|| "https://api.test".to_owned());
        let seen =
            |name, value| after(|headers| rewrite().response(headers, None, origin_of_port), name, value).unwrap();
        assert_eq!(seen("location", "http://127.0.0.1:3000/a?b"), format!("{P}/a?b"));
        assert_eq!(seen("location", "HTTPS://0.0.0.0:4000#a"), "https://api.test#a");
        assert_eq!(seen("refresh", "0; URL=http://localhost:4000/a"), "0; URL=https://api.test/a");
        assert_eq!(seen("access-control-allow-origin", "http://localhost:4000"), "http://localhost:4000");
        for other in [
            "http://localhost:30001/",
            "http://localhost/",
            "http://localhost.test:3000/",
            "http://localhost:3000@other.test/",
            "/?next=http://localhost:3000/",
        ] {
            assert_eq!(seen("location", other), other);
        }
    }
}
