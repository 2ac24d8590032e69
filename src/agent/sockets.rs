//! Finds the pod's listening TCP sockets in `/proc/net`, which all of its containers share.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, BufRead, BufReader},
    net::{IpAddr, SocketAddr},
};

const LISTEN: &str = "0A";
/// Keeps the header that carries them under 12 KiB.
const MAX_SOCKETS: usize = 256;

/// Returns how many TCP sockets are open, as far as the kernel tells.
pub fn count() -> u64 {
    let count_in = |file| {
        let text = fs::read_to_string(file).ok()?;
        text.lines().find(|line| line.starts_with("TCP"))?.split_whitespace().nth(2)?.parse::<u64>().ok()
    };
    ["/proc/net/sockstat", "/proc/net/sockstat6"].into_iter().filter_map(count_in).sum()
}

/// Returns the addresses of the listening sockets.
pub fn listening() -> io::Result<BTreeSet<SocketAddr>> {
    let mut sockets = BTreeSet::new();
    for table in ["/proc/net/tcp", "/proc/net/tcp6"] {
        let file = match File::open(table) {
            // The kernel has no IPv6.
            Err(error) if error.kind() == io::ErrorKind::NotFound && table.ends_with('6') => continue,
            opened => opened?,
        };
        for line in BufReader::new(file).lines() {
            if let Some(socket) = parse_listener(&line?)
                && sockets.len() < MAX_SOCKETS
            {
                sockets.insert(socket);
            }
        }
    }
    Ok(sockets)
}

/// Returns the local address in a line of the kernel's table, if that socket listens.
fn parse_listener(line: &str) -> Option<SocketAddr> {
    // The columns start with a number, the local address, the remote address and the state.
    let mut columns = line.split_whitespace();
    let local = columns.nth(1)?;
    let state = columns.nth(1)?;
    if state != LISTEN {
        return None;
    }
    let (address, port) = local.split_once(':')?;
    // The kernel prints each four bytes of an address as one integer of the machine's byte order.
    let word = |index: usize| {
        let digits = address.get(index * 8..index * 8 + 8)?;
        u32::from_str_radix(digits, 16).ok().map(u32::to_ne_bytes)
    };
    let address = match address.len() {
        8 => IpAddr::from(word(0)?),
        _ => IpAddr::from(<[u8; 16]>::try_from([word(0)?, word(1)?, word(2)?, word(3)?].as_flattened()).ok()?),
    };
    Some(SocketAddr::new(address, u16::from_str_radix(port, 16).ok()?))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::net::{TcpListener, TcpStream};

    use super::*;

    #[test]
    fn a_listener_is_found_and_a_connection_is_not() {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let client = TcpStream::connect(server.local_addr().unwrap()).unwrap();
        let found = listening().unwrap();
        assert!(count() >= 2);
        assert!(found.contains(&server.local_addr().unwrap()));
        assert!(!found.contains(&client.local_addr().unwrap()));
    }

    #[test]
    #[cfg(target_endian = "little")]
    fn an_ipv6_address_is_read_word_by_word() {
        let line =
            "0: 00000000000000000000000001000000:1435 00000000000000000000000000000000:0000 0A 00000000:00000000";
        assert_eq!(parse_listener(line), "[::1]:5173".parse().ok());
    }
}
