//! Gets the runner running in a container whose own process knows nothing of it, and keeps it so.

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    net::Shutdown,
    os::{
        fd::AsFd,
        linux::net::SocketAddrExt,
        unix::net::{SocketAddr, UnixStream},
    },
    path::Path,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use anyhow::Context;
use rustix::process::{self, Pid, WaitOptions};

use crate::tunnel::runner::{SOCKET, blocking::PIECE_SIZE};

/// Between two starts, so that a runner that cannot run does not spin.
const SHORTEST_LIFE: Duration = Duration::from_secs(1);
const START_TIMEOUT: Duration = Duration::from_secs(10);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Returns at once, since the pod's next container waits for a hook.
pub fn start() -> anyhow::Result<()> {
    spawn("supervise").map(drop)
}

/// A hook or an exec ends only once nothing holds its output open.
fn spawn(subcommand: &str) -> anyhow::Result<Pid> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["runner", subcommand]).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    Ok(Pid::from_child(&command.spawn().context("cannot start the runner")?))
}

/// Starts the runner again whenever it dies, and reaps the processes that it leaves.
pub fn supervise() -> anyhow::Result<()> {
    process::setsid()?;
    process::set_child_subreaper(Some(process::getpid()))?;
    loop {
        let started = Instant::now();
        // It fails while the container is at its limit of processes.
        if let Ok(runner) = spawn("serve")
            && wait_for(runner)? == Some(0)
        {
            // It found another in its place, which has a supervisor of its own.
            return Ok(());
        }
        thread::sleep(SHORTEST_LIFE.saturating_sub(started.elapsed()));
    }
}

/// Returns its exit code, unless a signal ended it.
fn wait_for(child: Pid) -> io::Result<Option<i32>> {
    loop {
        match rustix::io::retry_on_intr(|| process::wait(WaitOptions::empty()))? {
            Some((ended, status)) if ended == child => return Ok(status.exit_status()),
            _ => {}
        }
    }
}

/// This is what `pods/exec` runs. It is also the way back for a runner that was killed along with its supervisor.
pub fn bridge() -> anyhow::Result<()> {
    let socket = connect_or_start()?;
    let upstream = socket.try_clone()?;
    // Unbuffered, unlike the standard library's own.
    let input = File::from(io::stdin().as_fd().try_clone_to_owned()?);
    let output = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    thread::spawn(move || {
        let _ = copy(input, &upstream);
        upstream.shutdown(Shutdown::Both)
    });
    Ok(copy(&socket, output)?)
}

fn connect_or_start() -> anyhow::Result<UnixStream> {
    let address = SocketAddr::from_abstract_name(SOCKET.trim_start_matches('\0'))?;
    if let Ok(socket) = UnixStream::connect_addr(&address) {
        return Ok(socket);
    }
    start()?;
    let started = Instant::now();
    loop {
        match UnixStream::connect_addr(&address) {
            Err(_) if started.elapsed() < START_TIMEOUT => thread::sleep(POLL_INTERVAL),
            connected => return connected.context("the runner does not start"),
        }
    }
}

/// `io::copy` would splice, which keeps a pipe locked while it waits for the socket.
fn copy(mut from: impl Read, mut to: impl Write) -> io::Result<()> {
    let mut buffer = vec![0; PIECE_SIZE];
    loop {
        match from.read(&mut buffer)? {
            0 => return Ok(()),
            length => to.write_all(&buffer[..length])?,
        }
    }
}

/// An init container does this where the cluster has no image volumes.
pub fn install(directory: &Path) -> anyhow::Result<()> {
    let copied = fs::copy(std::env::current_exe()?, directory.join("porthole"));
    copied.map(drop).with_context(|| format!("cannot copy the runner to {}", directory.display()))
}
