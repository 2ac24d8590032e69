//! All that a sandbox's plan may look at.

use porthole::resources::{Run, Sandbox};

use crate::{
    auth::keys::Keyring,
    controller::{
        sandbox::recipe::Recipe,
        state::{claim::ClaimView, pod::PodView, problem::Problem},
    },
    rules::{clock::Time, reason::Refusal, settings::Settings},
    tunnel::pause,
};

pub struct Observed<'a> {
    pub sandbox: &'a Sandbox,
    pub settings: &'a Settings,
    pub keyring: &'a Keyring,
    pub recipe: Result<&'a Recipe, &'a Refusal>,
    pub claim: Option<&'a ClaimView>,
    /// Whichever pod has the sandbox's name.
    pub pod: Option<&'a PodView>,
    /// Whether that pod's node has stopped answering.
    pub node_unreachable: bool,
    /// What the pod on record has used, were it to end now.
    pub run: Option<Run>,
    /// Why its namespace is suspended.
    pub suspension: Option<String>,
    /// Why the pod could not be made just now.
    pub create_error: Option<Problem>,
    /// Why the pod could not be resized just now.
    pub resize_error: Option<String>,
    /// The agent's latest word on the order that the stored status gives it.
    pub pause_report: Option<pause::State>,
    /// Whether some traffic bypasses the proxies, which makes the sandbox look idle. `None` until that is known.
    pub has_direct_traffic: Option<bool>,
    /// From when a lack of recorded activity can be believed.
    pub settled_at: Time,
    pub new_id: fn() -> String,
}
