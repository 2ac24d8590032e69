//! A call's failure, as Connect writes it.

use std::{fmt::Display, io};

use serde::{Deserialize, Serialize};

/// Room for the longest path.
const MAX_MESSAGE_SIZE: usize = 4608;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    pub code: Code,
    #[serde(default)]
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    InvalidArgument,
    NotFound,
    PermissionDenied,
    /// For a process, there are too many. For a file, the disk is full.
    ResourceExhausted,
    FailedPrecondition,
    /// Only E2B's SDKs are given these three.
    AlreadyExists,
    DeadlineExceeded,
    Unauthenticated,
    /// The runner is older than the call.
    Unimplemented,
    /// The caller's end makes this one, when the connection fails.
    Unavailable,
    #[serde(other)]
    Unknown,
}

impl Code {
    pub fn because(self, message: impl Into<String>) -> Failure {
        Failure { code: self, message: message.into() }
    }

    pub fn status(self) -> u16 {
        match self {
            Self::InvalidArgument | Self::FailedPrecondition => 400,
            Self::Unauthenticated => 401,
            Self::PermissionDenied => 403,
            Self::NotFound => 404,
            Self::AlreadyExists => 409,
            Self::ResourceExhausted => 429,
            Self::Unknown => 500,
            Self::Unimplemented => 501,
            Self::Unavailable => 503,
            Self::DeadlineExceeded => 504,
        }
    }
}

impl Failure {
    /// `doing` says what failed, such as "cannot write /a/b".
    pub fn of_io(doing: impl Display, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let (code, why) = match error.kind() {
            NotFound => (Code::NotFound, "no such file or directory".into()),
            StorageFull | QuotaExceeded => (Code::ResourceExhausted, "the disk is full".into()),
            PermissionDenied => (Code::PermissionDenied, "permission denied".into()),
            ReadOnlyFilesystem => (Code::PermissionDenied, "the file system is read-only".into()),
            _ => (Code::InvalidArgument, error.to_string()),
        };
        code.because(format!("{doing}: {why}"))
    }

    /// For one that a runner sent, which the guest can forge. It is kept short, and cannot pass for one of our own.
    pub(super) fn distrusted(mut self) -> Self {
        self.message.truncate(self.message.floor_char_boundary(MAX_MESSAGE_SIZE));
        if self.code == Code::Unavailable {
            self.code = Code::Unknown;
        }
        self
    }

    /// The connection broke, or what came over it made no sense.
    pub fn lost(cause: impl Display) -> Self {
        Code::Unavailable.because(format!("lost the sandbox's runner, as when its pod ends: {cause}"))
    }
}
