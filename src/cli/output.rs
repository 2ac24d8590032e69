//! Tables, JSON, YAML and the spinner.

use std::{
    io::{self, Write},
    time::Duration,
};

use chrono::TimeDelta;
use indicatif::{ProgressBar, ProgressFinish};
use serde::Serialize;
use tabwriter::TabWriter;

/// The number of spaces that kubectl leaves between columns.
const COLUMN_GAP: usize = 3;

/// Ends the program with the code of a command in a sandbox, and says nothing more.
#[derive(Debug, thiserror::Error)]
#[error("exit code {0}")]
pub struct ExitCode(pub u8);

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Format {
    Json,
    Yaml,
}

impl Format {
    /// Serializes a value, with a final newline.
    pub fn render(self, value: &impl Serialize) -> anyhow::Result<String> {
        Ok(match self {
            Self::Json => serde_json::to_string_pretty(value)? + "\n",
            Self::Yaml => serde_yaml::to_string(value)?,
        })
    }
}

/// Prints the value in the format asked for, or else the lines for people.
pub fn show(
    format: Option<Format>,
    value: &impl Serialize,
    lines: impl IntoIterator<Item = String>,
) -> anyhow::Result<()> {
    let text = match format {
        Some(format) => format.render(value)?,
        None => lines.into_iter().map(|line| printable(&line) + "\n").collect(),
    };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

/// Prints a line to standard error.
pub fn note(text: impl AsRef<str>) {
    // With standard error closed there is nobody to tell.
    let _ = writeln!(io::stderr(), "{}", printable(text.as_ref()));
}

/// Replaces control characters with spaces. Guests write descriptions, and must not be able to move the cursor or forge
/// a row.
fn printable(text: &str) -> String {
    let reorders = |letter| matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(|letter: char| letter.is_control() || reorders(letter), " ")
}

/// Returns a table's lines, aligned as kubectl aligns them. With no rows there is no header either.
pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> anyhow::Result<Vec<String>> {
    let mut rows = rows.into_iter().peekable();
    if rows.peek().is_none() {
        return Ok(Vec::new());
    }
    let mut aligned = Vec::new();
    let mut writer = TabWriter::new(&mut aligned).padding(COLUMN_GAP);
    writeln!(writer, "{}", header.join("\t"))?;
    for row in rows {
        // A tab or a line break in a cell would start another column or row.
        writeln!(writer, "{}", row.map(|cell| printable(&cell)).join("\t"))?;
    }
    writer.flush()?;
    Ok(String::from_utf8(aligned)?.lines().map(|line| line.trim_end().to_owned()).collect())
}

/// Shows a missing value as `-`.
pub fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}

/// Formats a span in the largest unit of which it has two or more.
pub fn human_duration(span: TimeDelta) -> String {
    let seconds = span.num_seconds().abs();
    let units = [(86_400, 'd'), (3_600, 'h'), (60, 'm')];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= 2 * size).unwrap_or((1, 's'));
    format!("{}{unit}", (seconds + size / 2) / size)
}

/// Shows a spinner while `work` runs. indicatif draws nothing unless standard error is a terminal.
pub async fn with_spinner<T>(message: String, work: impl Future<Output = T>) -> T {
    let spinner = ProgressBar::new_spinner().with_message(printable(&message)).with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(Duration::from_millis(100));
    work.await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up() {
        let rows = [["é", "1"], ["longer", ""]].map(|row| row.map(String::from));
        assert_eq!(table(["NAME", "PORT"], rows).unwrap(), ["NAME     PORT", "é        1", "longer"]);
    }

    #[test]
    fn a_cell_cannot_add_a_column_or_a_row() {
        let rows = [["a\tb", "1\n2"].map(String::from)];
        assert_eq!(table(["NAME", "PORT"], rows).unwrap(), ["NAME   PORT", "a b    1 2"]);
    }

    #[test]
    fn text_cannot_drive_the_terminal() {
        assert_eq!(printable("a\u{1b}[2J\nb\u{9b}\u{202e}c"), "a [2J b  c");
    }

    #[test]
    fn spans_are_short() {
        let spans = [0, 119, 3_599, -7_200, 604_799].map(|seconds| human_duration(TimeDelta::seconds(seconds)));
        assert_eq!(spans, ["0s", "119s", "60m", "2h", "7d"]);
    }
}
