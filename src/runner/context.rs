//! What the runner's calls share.

use std::{
    env,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::activity::Activity;
use crate::rules::names::WORKSPACE_VARIABLE;

#[derive(Clone)]
pub struct Context {
    pub activity: Arc<Activity>,
    /// Where commands run, and what a relative path starts from.
    directory: Arc<Path>,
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
        match path.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with('/')) {
            Some(rest) => env::home_dir().unwrap_or("/".into()).join(rest.trim_start_matches('/')),
            None => self.directory.join(path),
        }
    }
}
