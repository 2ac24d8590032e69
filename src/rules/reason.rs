//! Why something is refused. A reason is both a condition's reason and an error code of the CLI, REST and MCP.

macro_rules! reasons {
    ($($reason:ident = $status:literal),+ $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Reason { $($reason),+ }

        impl Reason {
            pub const ALL: &[Self] = &[$(Self::$reason),+];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$reason => stringify!($reason)),+ }
            }

            /// The HTTP status that REST answers with.
            pub fn status(self) -> u16 {
                match self { $(Self::$reason => $status),+ }
            }
        }
    };
}

reasons! {
    InvalidRequest = 400,
    InvalidPort = 400,
    ReservedPort = 400,
    InvalidProtocol = 400,
    InvalidRouting = 400,
    InvalidPodTemplate = 400,
    InvalidTemplate = 400,
    InvalidEnvFile = 400,
    InvalidHealthCheck = 400,
    InvalidTtl = 400,
    TtlTooLong = 400,
    PortLimitExceeded = 400,
    SnapshotLimitExceeded = 400,
    Unauthenticated = 401,
    Forbidden = 403,
    FileNotAccessible = 403,
    SandboxNotFound = 404,
    ExposureNotFound = 404,
    TemplateNotFound = 404,
    SnapshotNotFound = 404,
    ProcessNotFound = 404,
    FileNotFound = 404,
    NotFound = 404,
    MethodNotAllowed = 405,
    SandboxAlreadyExists = 409,
    SnapshotAlreadyExists = 409,
    NoWorkspace = 409,
    NoRunner = 409,
    CannotPause = 409,
    SandboxInPool = 409,
    SandboxNotRunning = 409,
    PortAlreadyExposed = 409,
    PublicPortInUse = 409,
    AlreadyEnded = 409,
    BodyTooLarge = 413,
    RateLimited = 429,
    TooManyProcesses = 429,
    SnapshotsUnavailable = 501,
    SnapshotFailed = 503,
    Unavailable = 503,
    DiskFull = 507,
}

/// A reason, with a message that says what to change.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub reason: Reason,
    pub message: String,
}

impl Reason {
    /// Makes a refusal with this reason.
    pub fn because(self, message: impl Into<String>) -> Refusal {
        Refusal { reason: self, message: message.into() }
    }

    /// Reads a condition's reason.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|reason| reason.as_str() == name)
    }

    /// Returns the error code: `ReservedPort` is `RESERVED_PORT`.
    pub fn code(self) -> String {
        let mut code = String::new();
        for letter in self.as_str().chars() {
            if letter.is_ascii_uppercase() && !code.is_empty() {
                code.push('_');
            }
            code.push(letter.to_ascii_uppercase());
        }
        code
    }
}
