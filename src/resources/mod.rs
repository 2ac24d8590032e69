//! The types of `porthole.dev/v1alpha1`. Their doc comments become the CRDs' descriptions.
//!
//! There are three kinds: a [`Sandbox`] is a pod that hibernates when idle, a [`PortExposure`] gives one of its ports a
//! URL, and a [`SandboxTemplate`] says what new sandboxes start with. The other types are parts of those.

mod choice;
mod condition;
mod duration;
mod e2b;
mod exposure;
mod pod_record;
mod pod_template;
mod sandbox;
mod schema;
mod template;
mod usage;
mod workspace;

pub use choice::UnknownChoice;
pub use condition::{Condition, ConditionStatus};
pub use duration::{Duration, InvalidDuration};
pub use e2b::{E2b, OnDeadline};
pub use exposure::{
    Access, ExposurePhase, HealthCheck, HostHeader, PortExposure, PortExposureSpec, PortExposureStatus, Protocol,
    Revocation, Routing, SandboxRef, SourceAddress,
};
pub use pod_record::PodRecord;
pub use pod_template::PodTemplate;
pub use sandbox::{
    AutoExpose, HandledRequests, Ignore, OnExpiry, Sandbox, SandboxPhase, SandboxSpec, SandboxStatus, SelfExpose,
    Start, TemplateCopy,
};
pub use template::{
    BuildFailures, EnvFile, LocalRef, Pool, PoolStatus, Repo, SandboxTemplate, SandboxTemplateSpec,
    SandboxTemplateStatus, Service, TemplatePhase, TemplateWorkspace,
};
pub use usage::{Meter, Requests, Run, Totals, Usage};
pub use workspace::{Workspace, WorkspaceSource, WorkspaceStatus};
