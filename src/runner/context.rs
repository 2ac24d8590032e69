//! What the runner's calls share.

use std::{
    env,
    path::{Path, PathBuf},
    sync::Arc,
};

use futures::{Stream, StreamExt};

use super::activity::Activity;
use crate::rules::names::WORKSPACE_VARIABLE;

#[derive(Clone)]
pub struct Context {
    pub activity: Arc<Activity>,
    /// Where commands run, and what a relative path starts from.
    pub directory: Arc<Path>,
}

impl Context {
    /// The directory is the container's own, or the workspace if that is only `/`.
    pub fn new() -> Self {
        let own = env::current_dir().ok().filter(|own| own != Path::new("/"));
        let directory = own.or_else(|| env::var_os(WORKSPACE_VARIABLE).map(PathBuf::from)).unwrap_or("/".into());
        Self { activity: Arc::default(), directory: directory.into() }
    }

    /// Makes a caller's path absolute. `~` is the user's home.
    pub fn resolve(&self, path: &str) -> PathBuf {
        resolve(path, &self.directory, &env::home_dir().unwrap_or("/".into()))
    }

    /// Counts each piece of a transfer as activity.
    pub fn as_activity<S: Stream>(&self, transfer: S) -> impl Stream<Item = S::Item> + use<S> {
        let activity = self.activity.clone();
        transfer.inspect(move |_| activity.touch())
    }
}

pub fn resolve(path: &str, directory: &Path, home: &Path) -> PathBuf {
    match path.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with('/')) {
        Some(rest) => home.join(rest.trim_start_matches('/')),
        None => directory.join(path),
    }
}
