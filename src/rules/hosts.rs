//! Ids, and the host names and URLs made from them.

use crate::rules::{crypto, settings::Settings};

const ID_LENGTH: usize = 16;
const ID_ALPHABET: &[u8; 36] = b"abcdefghijklmnopqrstuvwxyz0123456789";

/// Returns sixteen random characters of `a-z0-9`: 82 bits that survive a browser, which lowers a host's case.
pub fn new_id() -> String {
    let mut number = u128::from_le_bytes(crypto::random());
    let mut id = String::with_capacity(ID_LENGTH);
    for _ in 0..ID_LENGTH {
        id.push(char::from(ID_ALPHABET[(number % 36) as usize]));
        number /= 36;
    }
    id
}

/// The first label of an exposure's host name: `{port}-{id}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Host {
    pub port: u16,
    id: [u8; ID_LENGTH],
}

impl Host {
    /// Returns `None` unless the id is sixteen letters and digits, in any case.
    pub fn new(port: u16, id: &str) -> Option<Self> {
        let mut id: [u8; ID_LENGTH] = id.as_bytes().try_into().ok()?;
        id.make_ascii_lowercase();
        id.iter().all(u8::is_ascii_alphanumeric).then_some(Self { port, id })
    }

    /// Returns the key that stands for all hosts with this id. No name parses to it.
    pub fn on_any_port(self) -> Self {
        Self { port: 0, ..self }
    }

    pub fn id(&self) -> &str {
        std::str::from_utf8(&self.id).unwrap_or_default()
    }
}

/// The domain that one release serves.
#[derive(Clone, Debug)]
pub struct Zone {
    suffix: String,
    /// `:8443`, or nothing for 443.
    url_port: String,
}

impl Zone {
    pub fn new(settings: &Settings) -> Self {
        let parts = [settings.region.as_str(), settings.domain.trim_end_matches('.')];
        let suffix = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(".");
        let url_port = if settings.url_port == 443 { String::new() } else { format!(":{}", settings.url_port) };
        Self { suffix: suffix.to_ascii_lowercase(), url_port }
    }

    /// Returns `{region}.{domain}`, which follows the wildcard.
    pub fn suffix(&self) -> &str {
        &self.suffix
    }

    /// Returns `{port}-{id}.{suffix}`.
    pub fn host_name(&self, host: Host) -> String {
        format!("{}-{}.{}", host.port, host.id(), self.suffix)
    }

    /// Returns the host name, with the port that URLs carry.
    pub fn authority(&self, host: Host) -> String {
        self.host_name(host) + &self.url_port
    }

    /// Returns the host's `https://` origin.
    pub fn origin(&self, host: Host) -> String {
        format!("https://{}", self.authority(host))
    }

    /// Returns the origin of any port of the sandbox with this id, with `{port}` in place of the number.
    pub fn url_template(&self, id: &str) -> String {
        format!("https://{{port}}-{id}.{}{}", self.suffix, self.url_port)
    }

    /// Returns the origin where browsers sign in, for all previews.
    pub fn sign_in_origin(&self) -> String {
        format!("https://auth.{}{}", self.suffix, self.url_port)
    }

    /// Reads a `Host` header, in any case, with or without a port or a trailing dot.
    pub fn parse(&self, authority: &str) -> Option<Host> {
        let name = match authority.split_once(':') {
            Some((name, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => name,
            Some(_) => return None,
            None => authority,
        };
        let (label, suffix) = name.strip_suffix('.').unwrap_or(name).split_once('.')?;
        let (port, id) = label.split_once('-')?;
        // One spelling per host, since each spelling would be an origin of its own.
        let is_canonical = port.starts_with(|digit| ('1'..='9').contains(&digit));
        if !is_canonical || !suffix.eq_ignore_ascii_case(&self.suffix) {
            return None;
        }
        Host::new(port.parse().ok()?, id)
    }

    /// Returns the host whose origin is exactly this.
    pub fn parse_origin(&self, origin: &str) -> Option<Host> {
        self.parse(origin.strip_prefix("https://")?).filter(|host| self.origin(*host) == origin)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures::{self, ID};

    fn zone() -> Zone {
        Zone::new(&fixtures::settings())
    }

    #[test]
    fn the_region_and_the_port_are_optional() {
        let host = Host::new(3000, ID).unwrap();
        assert_eq!(zone().origin(host), format!("https://3000-{ID}.example.dev"));
        let regional = Zone::new(&Settings { region: "us2".into(), url_port: 8443, ..fixtures::settings() });
        assert_eq!(regional.origin(host), format!("https://3000-{ID}.us2.example.dev:8443"));
    }

    #[test]
    fn near_misses_are_not_hosts() {
        for name in ["03000-ID.example.dev", "+3000-ID.example.dev", "70000-ID.example.dev", "3000-ID.example.dev.."]
            .into_iter()
            .chain(["3000-ID.x.example.dev", "3000-IDx.example.dev", "3000-ID.example.dev:1@other.test"])
        {
            assert_eq!(zone().parse(&name.replace("ID", ID)), None, "{name}");
        }
        assert_eq!(zone().parse_origin(&format!("https://3000-{ID}.example.dev:444")), None);
    }

    #[test]
    fn ids_use_the_whole_alphabet_in_every_place() {
        let ids: Vec<_> = (0..2000).map(|_| new_id().into_bytes()).collect();
        for place in 0..ID_LENGTH {
            assert!(ID_ALPHABET.iter().all(|letter| ids.iter().any(|id| id[place] == *letter)));
        }
    }

    proptest! {
        #![proptest_config(fixtures::seeded())]

        #[test]
        fn every_spelling_gives_the_same_host(port in 1_u16.., id in "[a-z0-9]{16}", end in "\\.?(:[0-9]{0,5})?") {
            let host = Host::new(port, &id).unwrap();
            let name = zone().host_name(host) + &end;
            prop_assert_eq!(zone().parse(&name), Some(host));
            prop_assert_eq!(zone().parse(&name.to_uppercase()), Some(host));
        }

        #[test]
        fn what_parses_is_the_host_itself(name in "[0-9+]{0,5}-[a-zA-Z0-9é-]{15,17}\\.example\\.dev") {
            if let Some(host) = zone().parse(&name) {
                prop_assert_eq!(zone().host_name(host), name.to_lowercase());
            }
        }
    }
}
