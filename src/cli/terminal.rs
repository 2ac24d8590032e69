//! The user's own terminal, while it is connected to one in a sandbox.

use std::io;

use rustix::termios::{self, OptionalActions, Termios};

use crate::tunnel::runner::messages::Size;

/// Leaves the alternate screen, shows the cursor, and turns off colours, mouse reports and bracketed paste.
pub const RESET: &str = "\x1b[?1049l\x1b[?25h\x1b[0m\x1b[?1000l\x1b[?1002l\x1b[?1006l\x1b[?2004l";

/// While this lives, every key goes to the sandbox as it is typed, Ctrl-C included.
pub struct RawMode {
    before: Termios,
}

impl RawMode {
    /// Returns `None` if standard input is no terminal.
    pub fn enter() -> Option<Self> {
        let before = termios::tcgetattr(io::stdin()).ok()?;
        let mut raw = before.clone();
        raw.make_raw();
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &raw).ok()?;
        Some(Self { before })
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        // This fails only for a terminal that has gone.
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Drain, &self.before);
    }
}

pub fn size() -> Option<Size> {
    let size = termios::tcgetwinsize(io::stdout()).or_else(|_| termios::tcgetwinsize(io::stdin())).ok()?;
    (size.ws_col > 0).then_some(Size { cols: size.ws_col, rows: size.ws_row })
}
