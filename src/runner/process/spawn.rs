//! Starts a program, on pipes or on a terminal, in a process group of its own.

use std::{
    env, io,
    os::{
        fd::{AsFd, OwnedFd},
        unix::{fs::fchown, process::CommandExt},
    },
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};

use rustix::process::Pid;

use super::{
    descriptor::{Input, Output},
    log::Stream,
};
use crate::{
    runner::disk::User,
    tunnel::runner::{
        failure::{Code, Failure},
        messages::{Size, Start},
    },
};

const SHELLS: [&str; 3] = ["/bin/bash", "/usr/bin/bash", "/bin/sh"];

/// Where, as whom and for how long a program runs.
pub struct Terms {
    pub directory: PathBuf,
    pub user: Option<User>,
    pub limit: Option<Duration>,
    /// Whether the limit still kills what the program left in the background, once it has exited itself.
    pub limit_outlasts_exit: bool,
}

pub struct Spawned {
    pub pid: Pid,
    pub input: Option<Input>,
    pub outputs: Vec<(Stream, Output)>,
}

pub fn spawn(start: &Start, Terms { directory, user, .. }: &Terms) -> Result<Spawned, Failure> {
    // Otherwise this would be reported as a missing program.
    if !directory.is_dir() {
        return Err(Code::InvalidArgument.because(format!("cwd: there is no directory {directory:?}")));
    }
    let program = if start.process.cmd.is_empty() { shell()? } else { start.process.cmd.clone() };
    let mut command = Command::new(&program);
    if start.pty.is_some() {
        command.env("TERM", "xterm-256color");
    }
    command.args(&start.process.args).current_dir(directory).env("PWD", directory.components().as_path());
    command.envs(&start.process.envs);
    if let Some(User { uid, gid }) = *user {
        command.uid(uid).gid(gid);
    }
    let spawned = match start.pty {
        Some(pty) => on_terminal(command, pty.size, *user),
        None => on_pipes(command, start.stdin.unwrap_or(true), *user),
    };
    spawned.map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => {
            Code::ResourceExhausted.because("the container is at its limit of processes: end some")
        }
        io::ErrorKind::NotFound => Code::InvalidArgument.because(format!("the sandbox has no program {program:?}")),
        _ => Code::InvalidArgument.because(format!("cannot run {program:?}: {error}")),
    })
}

fn shell() -> Result<String, Failure> {
    let mut candidates = env::var("SHELL").into_iter().chain(SHELLS.map(String::from));
    let missing = || Code::InvalidArgument.because("the sandbox's image has no shell: name a program to run");
    candidates.find(|shell| Path::new(shell).is_file()).ok_or_else(missing)
}

/// Otherwise the user could not open `/dev/stdout` or `/dev/tty`.
fn hand_over(descriptor: impl AsFd, user: Option<User>) -> io::Result<()> {
    user.map_or(Ok(()), |user| fchown(descriptor, Some(user.uid), None))
}

fn on_pipes(mut command: Command, has_input: bool, user: Option<User>) -> io::Result<Spawned> {
    let pipe_from = |stream| {
        let (reader, writer) = io::pipe()?;
        hand_over(&writer, user)?;
        io::Result::Ok(((stream, Output::new(reader)?), writer))
    };
    let (stdout, stdout_writer) = pipe_from(Stream::Stdout)?;
    let (stderr, stderr_writer) = pipe_from(Stream::Stderr)?;
    command.stdin(Stdio::null()).stdout(stdout_writer).stderr(stderr_writer).process_group(0);
    let mut input = None;
    if has_input {
        let (reader, writer) = io::pipe()?;
        hand_over(&reader, user)?;
        command.stdin(reader);
        input = Some(Input::new(writer)?);
    }
    Ok(Spawned { pid: Pid::from_child(&command.spawn()?), input, outputs: vec![stdout, stderr] })
}

fn on_terminal(command: Command, size: Size, user: Option<User>) -> io::Result<Spawned> {
    let as_io = |error| match error {
        pty_process::Error::Io(error) => error,
        pty_process::Error::Rustix(errno) => errno.into(),
    };
    let (ours, theirs) = pty_process::blocking::open().map_err(as_io)?;
    hand_over(&theirs, user)?;
    let ours = OwnedFd::from(ours);
    let input = Input::new(ours.try_clone()?)?;
    let output = Output::new(ours)?;
    input.resize(size)?;
    let child = pty_process::blocking::Command::from(command).spawn(theirs).map_err(as_io)?;
    Ok(Spawned { pid: Pid::from_child(&child), input: Some(input), outputs: vec![(Stream::Terminal, output)] })
}
