//! Tells the controller which ports are listening, for `autoExpose`.

use std::{collections::BTreeSet, io, net::SocketAddr, time::Duration};

use tokio::{
    io::AsyncBufReadExt,
    time::{Instant, sleep},
};

use super::{pause::Pauser, sockets};
use crate::tunnel::{Tunnel, lines};

/// Counting sockets is cheap. To list them, the kernel walks a table that the whole node shares.
const COUNT_INTERVAL: Duration = Duration::from_millis(100);
/// One socket may open just as another closes.
const LIST_INTERVAL: Duration = Duration::from_secs(2);

/// Serves a listening channel, until the caller closes it.
pub async fn serve(mut tunnel: Tunnel, pauser: &Pauser) -> io::Result<()> {
    let mut reported = None;
    loop {
        let (count, listed_at) = (sockets::count(), Instant::now());
        let ports: BTreeSet<_> = sockets::listening()?.iter().map(SocketAddr::port).collect();
        if reported.as_ref() != Some(&ports) {
            lines::send(&mut tunnel, &ports).await?;
            reported = Some(ports);
        }
        let may_have_changed = async {
            sleep(COUNT_INTERVAL).await;
            while sockets::count() == count && listed_at.elapsed() < LIST_INTERVAL {
                sleep(COUNT_INTERVAL).await;
            }
        };
        tokio::select! {
            _ = pauser.while_running(may_have_changed) => {}
            _ = tunnel.fill_buf() => return Ok(()),
        }
    }
}
