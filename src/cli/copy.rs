//! `cp`.

use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::json;

use super::output::{Format, show, with_spinner};
use crate::{
    ops::{self, Ops, input},
    rules::reason::Reason,
    tunnel::runner::{failure::Failure, tree::Meter},
};

#[derive(Debug, clap::Args)]
pub struct Copy {
    /// A file or a directory, here or as SANDBOX:PATH; end it with /. for a directory's content
    source: PathBuf,
    /// Its new path, or a directory to put it in, here or as SANDBOX:PATH
    destination: PathBuf,
}

impl Copy {
    pub async fn run(self, ops: &Ops, format: Option<Format>) -> anyhow::Result<()> {
        let reach = async |sandbox| with_spinner(format!("Reaching {sandbox}"), ops.files(sandbox)).await;
        let path = match (in_sandbox(&self.source), in_sandbox(&self.destination)) {
            (None, Some((sandbox, destination))) => {
                // Before a sandbox is woken for it.
                if let Err(error) = self.source.metadata() {
                    let Failure { message, .. } = Failure::of_io(format!("cannot read {:?}", self.source), &error);
                    return Err(ops::Error::from(Reason::FileNotFound.because(message)).into());
                }
                reach(sandbox).await?.copy_in(self.source.clone(), destination, bar()?).await?.path
            }
            (Some((sandbox, source)), None) => {
                let files = reach(sandbox).await?;
                files
                    .copy_out(source, &self.destination, bar()?, tokio::signal::ctrl_c())
                    .await?
                    .to_string_lossy()
                    .into()
            }
            _ => {
                let message = "exactly one of the two must be SANDBOX:PATH. Write a local name with a colon as ./a:b";
                return Err(ops::Error::from(Reason::InvalidRequest.because(message)).into());
            }
        };
        show(format, &json!({"path": path}), [])
    }
}

/// Splits `SANDBOX:PATH`.
fn in_sandbox(argument: &Path) -> Option<(&str, &str)> {
    argument.to_str()?.split_once(':').filter(|(sandbox, _)| input::check_name("Sandbox", sandbox).is_ok())
}

/// indicatif draws nothing unless standard error is a terminal.
fn bar() -> anyhow::Result<ProgressBar> {
    let style =
        ProgressStyle::with_template("{wide_bar} {binary_bytes}/{binary_total_bytes} {binary_bytes_per_sec} {eta}")?;
    Ok(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::Abandon))
}

impl Meter for ProgressBar {
    fn begin(&self, bytes: u64) {
        self.set_length(bytes);
    }

    fn advance(&self, bytes: u64) {
        self.inc(bytes);
    }
}
