//! Takes URLs and request targets apart as text, so that whatever is not changed keeps its bytes.

use percent_encoding::{CONTROLS, utf8_percent_encode};

use crate::rules::names::TOKEN_PATH;

/// Paths under this are Porthole's, and never reach an app.
pub const RESERVED_PATH: &str = "/.porthole/";

const TOKEN_LENGTH: usize = 43;

/// Splits a URL into its origin and the rest.
pub fn split_origin(url: &str) -> (&str, &str) {
    let host_start = url.find("://").map_or(0, |scheme_end| scheme_end + 3);
    let host_end = url[host_start..].find(['/', '?', '#']).map_or(url.len(), |length| host_start + length);
    url.split_at(host_end)
}

/// Returns the port of an origin that names the machine itself, such as `http://localhost:3000`.
pub fn local_port(origin: &str) -> Option<u16> {
    let origin = origin.to_ascii_lowercase();
    let (scheme, authority) = origin.split_once("://")?;
    let default_port = match scheme {
        "http" => 80,
        "https" => 443,
        _ => return None,
    };
    let mut names = ["localhost", "127.0.0.1", "[::1]", "0.0.0.0", "[::]"].into_iter();
    match names.find_map(|name| authority.strip_prefix(name))? {
        "" => Some(default_port),
        port => port.strip_prefix(':').filter(|port| !port.starts_with('+'))?.parse().ok(),
    }
}

/// Splits the target of a token link into the token and what follows it.
pub fn split_token(target: &str) -> Option<(&str, &str)> {
    let rest = target.strip_prefix(TOKEN_PATH)?;
    let (token, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    (token.len() == TOKEN_LENGTH).then_some((token, rest))
}

/// Turns what follows a token into a target of its own.
pub fn with_leading_slash(rest: &str) -> String {
    if rest.starts_with('/') { rest.into() } else { format!("/{rest}") }
}

/// Turns a target into a path that no browser reads as naming another host.
pub fn local_path(target: &str) -> String {
    let path = utf8_percent_encode(target, &const { CONTROLS.add(b' ') }).to_string();
    format!("/{}", path.trim_start_matches(['/', '\\']))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures;

    proptest! {
        #![proptest_config(fixtures::seeded())]

        #[test]
        fn a_redirect_stays_on_its_host(target in "[/\\\\\t\n @:.é]{0,5}(https://)?other\\.test.{0,5}") {
            let base = url::Url::parse("https://preview.test/a/b").unwrap();
            prop_assert_eq!(base.join(&local_path(&target)).unwrap().origin(), base.origin());
        }

        #[test]
        fn a_token_is_a_whole_segment(token in "[A-Za-z0-9_-]{42,44}", rest in "([/?].{0,9})?") {
            let target = format!("/exposed/{token}{rest}");
            prop_assert_eq!(split_token(&target), (token.len() == 43).then_some((&*token, &*rest)));
        }
    }
}
