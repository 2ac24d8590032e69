//! `GUEST[:PUBLIC][/PROTO]`, as `expose` takes it.

use std::str::FromStr;

use porthole::resources::Protocol;

use crate::{
    ops::{Error, Result, input},
    rules::reason::Reason,
};

/// Each word for a protocol, and whether it says that the app speaks TLS itself.
const PROTOCOLS: [(&str, Protocol, bool); 9] = [
    ("http", Protocol::Http, false),
    ("https", Protocol::Http, true),
    ("ws", Protocol::Ws, false),
    ("websocket", Protocol::Ws, false),
    ("wss", Protocol::Ws, true),
    ("h2c", Protocol::H2c, false),
    ("grpc", Protocol::H2c, false),
    ("grpcs", Protocol::H2c, true),
    ("tcp", Protocol::Tcp, false),
];

/// The parts of a port argument, such as `5432:20001/tcp`.
#[derive(Debug, PartialEq)]
pub struct PortSpec {
    pub port: u16,
    pub public_port: Option<u16>,
    pub protocol: Option<Protocol>,
    pub app_tls: bool,
}

impl FromStr for PortSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (ports, protocol) = split(text.trim(), '/');
        let (port, public_port) = split(ports, ':');
        let public =
            |text| if text == "0" { Ok(0) } else { input::port(text).map_err(|error| error.at("public_port")) };
        let port = input::port(port)?;
        let public_port = public_port.map(public).transpose()?;
        let (protocol, app_tls) = protocol.map(parse_protocol).transpose()?.unzip();
        Ok(Self { port, public_port, protocol, app_tls: app_tls.unwrap_or_default() })
    }
}

fn parse_protocol(text: &str) -> Result<(Protocol, bool)> {
    let found = PROTOCOLS.into_iter().find(|(word, ..)| word.eq_ignore_ascii_case(text));
    found.map(|(_, protocol, app_tls)| (protocol, app_tls)).ok_or_else(|| {
        let words = PROTOCOLS.map(|(word, ..)| word).join(", ");
        Error::in_field(Reason::InvalidProtocol, "protocol", format!("{text:?} is not one of {words}"))
    })
}

/// Splits text at a separator that may be absent.
fn split(text: &str, separator: char) -> (&str, Option<&str>) {
    match text.split_once(separator) {
        Some((before, after)) => (before, Some(after)),
        None => (text, None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_form_in_any_case() {
        let forms = [
            ("3000", 3000, None, None),
            ("80:20080", 80, Some(20080), None),
            ("5432/tcp", 5432, None, Some(Protocol::Tcp)),
            ("5432:0/TcP", 5432, Some(0), Some(Protocol::Tcp)),
            ("50051/H2c\r", 50051, None, Some(Protocol::H2c)),
            ("50051/gRPC", 50051, None, Some(Protocol::H2c)),
            ("3000/websocket", 3000, None, Some(Protocol::Ws)),
            ("3000/https", 3000, None, Some(Protocol::Http)),
        ];
        for (text, port, public_port, protocol) in forms {
            assert_eq!(text.parse(), Ok(PortSpec { port, public_port, protocol, app_tls: text.ends_with("https") }));
        }
    }

    #[test]
    fn says_which_part_is_wrong() {
        let reason = |text: &str| text.parse::<PortSpec>().unwrap_err().reason;
        for text in ["", "0", "65536", "+80", "web", "80:", ":80", "80:1:2", "/tcp"] {
            assert_eq!(reason(text), Reason::InvalidPort, "{text}");
        }
        for text in ["53/udp", "80/", "80/tcp/tcp"] {
            assert_eq!(reason(text), Reason::InvalidProtocol, "{text}");
        }
    }
}
