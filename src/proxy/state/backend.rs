//! What this replica keeps for each sandbox.

use std::sync::{Arc, atomic::AtomicUsize};

use parking_lot::Mutex;
use tokio::{
    sync::{Notify, Semaphore, watch},
    time::Instant,
};

use super::{pending_activity::PendingActivity, upstream::Upstreams, view::View};
use crate::{cluster::cache::NamespacedName, rules::clock::Time};

/// Each open tab has one.
const MAX_PARKED: usize = 64;

/// One sandbox, as this replica knows it.
pub struct Backend {
    pub name: NamespacedName,
    /// Held requests and open streams watch this.
    pub view: watch::Sender<Arc<View>>,
    pub held_requests: AtomicUsize,
    /// One permit for each socket that may be parked while the sandbox sleeps.
    pub parking: Arc<Semaphore>,
    pub activity: Activity,
    /// When this replica asked for the wake that is under way.
    pub wake_requested_at: Mutex<Option<Instant>>,
    /// The latest pause that this replica has ended.
    pub ended_pause: Mutex<Option<Time>>,
    pub upstreams: Upstreams,
}

/// What a sandbox's requests share with the task that writes their activity.
#[derive(Default)]
pub struct Activity {
    pub pending: Mutex<PendingActivity>,
    /// Tells the writer that there is something new to write.
    pub changed: Notify,
    /// Held during a status write, so that requests and the writer do not repeat one another's.
    pub write_lock: tokio::sync::Mutex<()>,
}

impl Backend {
    /// Creates a backend whose view is still empty.
    pub fn new(name: NamespacedName) -> Self {
        Self {
            name,
            view: watch::Sender::default(),
            held_requests: AtomicUsize::new(0),
            parking: Arc::new(Semaphore::new(MAX_PARKED)),
            activity: Activity::default(),
            wake_requested_at: Mutex::default(),
            ended_pause: Mutex::default(),
            upstreams: Upstreams::default(),
        }
    }

    /// Returns the latest view. Later changes replace it and leave this one as it is.
    pub fn current_view(&self) -> Arc<View> {
        self.view.borrow().clone()
    }
}
