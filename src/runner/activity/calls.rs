//! The activity of the runner's own callers.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

#[derive(Default)]
pub struct Activity {
    touched: AtomicBool,
    waiting: AtomicUsize,
}

/// Stands for a caller who waits for a command. It is activity until it is dropped.
pub struct Waiting {
    activity: Arc<Activity>,
}

impl Activity {
    /// Notes that something has just happened.
    pub fn touch(&self) {
        self.touched.store(true, Relaxed);
    }

    pub fn wait(self: &Arc<Self>) -> Waiting {
        self.waiting.fetch_add(1, Relaxed);
        Waiting { activity: self.clone() }
    }

    /// Whether there is any that has not been reported.
    pub fn is_pending(&self) -> bool {
        self.touched.load(Relaxed) || self.waiting.load(Relaxed) > 0
    }

    /// Forgets what has happened so far.
    pub fn clear(&self) {
        self.touched.store(false, Relaxed);
    }
}

impl Drop for Waiting {
    fn drop(&mut self) {
        self.activity.waiting.fetch_sub(1, Relaxed);
        self.activity.touch();
    }
}
