//! The runner's end of a pipe or a terminal.

use std::{io, os::fd::OwnedFd};

use rustix::termios::{self, Winsize};
use tokio::net::unix::pipe;

use crate::tunnel::runner::messages::Size;

/// A pipe's capacity.
const READ_SIZE: usize = 64 << 10;

/// What a process writes to.
pub struct Output {
    pipe: pipe::Receiver,
}

impl Output {
    pub fn new(fd: impl Into<OwnedFd>) -> io::Result<Self> {
        Ok(Self { pipe: pipe::Receiver::from_owned_fd_unchecked(non_blocking(fd.into())?)? })
    }

    /// Returns `None` once every writer has closed its end, which a terminal reports as an error.
    pub async fn read(&self) -> Option<Vec<u8>> {
        // A process that never pauses must not keep the runner from its other work.
        tokio::task::coop::consume_budget().await;
        loop {
            self.pipe.readable().await.ok()?;
            // Allocated only now, so that a quiet process costs no buffer.
            let mut bytes = Vec::with_capacity(READ_SIZE);
            match self.pipe.try_read_buf(&mut bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                read => return read.ok().filter(|length| *length > 0).map(|_| bytes),
            }
        }
    }
}

/// What a process reads from.
pub struct Input {
    pipe: pipe::Sender,
}

impl Input {
    pub fn new(fd: impl Into<OwnedFd>) -> io::Result<Self> {
        Ok(Self { pipe: pipe::Sender::from_owned_fd_unchecked(non_blocking(fd.into())?)? })
    }

    pub async fn write_all(&self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            tokio::task::coop::consume_budget().await;
            self.pipe.writable().await?;
            match self.pipe.try_write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => bytes = &bytes[written?..],
            }
        }
        Ok(())
    }

    pub fn resize(&self, size: Size) -> io::Result<()> {
        let size = Winsize { ws_row: size.rows, ws_col: size.cols, ws_xpixel: 0, ws_ypixel: 0 };
        Ok(termios::tcsetwinsize(&self.pipe, size)?)
    }
}

fn non_blocking(fd: OwnedFd) -> io::Result<OwnedFd> {
    rustix::io::ioctl_fionbio(&fd, true)?;
    Ok(fd)
}
