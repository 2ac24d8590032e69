//! The commands in docs/first-walk.md and the README, run as they are written.

use tempfile::TempDir;

use crate::harness::*;

const PAGE: &str = include_str!("../../docs/first-walk.md");
const GREETING: &str = "Hello from the workspace";
/// Printed before each step, to tell their outputs apart.
const STEP_MARK: &str = "--- next step ---";

/// The page's `sh` blocks in order, with a mark before those of each numbered step.
fn commands() -> String {
    let steps = PAGE.split("\n## ").filter(|section| section.starts_with(|first: char| first.is_ascii_digit()));
    let mut commands = String::new();
    for step in steps {
        commands += &format!("echo '{STEP_MARK}'\n");
        commands.extend(step.split("```sh\n").skip(1).map(|block| block.split_once("```").unwrap().0));
    }
    commands
}

#[track_caller]
fn assert_has_line(output: &str, is_wanted: impl Fn(&str) -> bool) {
    assert!(output.lines().any(is_wanted), "the expected line is not in:\n{output}");
}

/// Runs a script in this directory, with the namespace as its kubeconfig's own.
async fn in_bash(ns: &Namespace, directory: &TempDir, script: &str) -> Run {
    let kubeconfig = directory.path().join("kubeconfig");
    let kubeconfig = kubeconfig.to_str().unwrap();
    std::fs::write(kubeconfig, kubectl(&["config", "view", "--minify", "--flatten"]).await.ok()).unwrap();
    kubectl(&["config", "set-context", "--current", "--namespace", &ns.name]).env("KUBECONFIG", kubeconfig).await.ok();

    let mut bash = run("bash", &["-euo", "pipefail", "-c", script]).env("KUBECONFIG", kubeconfig);
    bash.command.current_dir(directory).env("TMPDIR", directory.path());
    bash
}

#[tokio::test]
async fn the_readme_writes_starts_fetches_and_follows_an_app() {
    let ns = Namespace::create("readme").await;
    let directory = tempfile::tempdir().unwrap();
    let block = include_str!("../../README.md").split("```sh\n").nth(2).unwrap().split_once("```").unwrap().0;
    let script = block.replace("/tmp/", "./").replace("porthole attach", "exec 2>&1 porthole attach");
    let mut bash = in_bash(&ns, &directory, &script).await.spawn();
    assert_eq!(bash.line().await, "sandbox web is running");
    assert_eq!(bash.line().await, "<h1>Hello</h1>");
    while !bash.line().await.contains(r#""GET / HTTP/1.1" 200"#) {}
}

#[tokio::test]
async fn the_first_walk_prints_what_its_page_says() {
    let ns = Namespace::create("walk").await;
    let directory = tempfile::tempdir().unwrap();
    let printed = in_bash(&ns, &directory, &commands()).await.await.ok();
    let steps: Vec<_> = printed.split(STEP_MARK).skip(1).collect();
    let [create, expose, share, sleep, wake, clean_up] = steps[..] else { panic!("not six steps:\n{printed}") };

    assert_has_line(create, |line| line.contains("web") && line.contains("running"));

    assert_has_line(expose, |line| line.starts_with("https://3000-"));
    assert_has_line(expose, |line| line == GREETING);

    assert_has_line(share, |line| line.starts_with("https://3000-") && line.contains("/exposed/"));
    assert_has_line(share, |line| line == GREETING);
    assert_has_line(share, |line| line == "404");
    for access in ["public", "token"] {
        assert_has_line(share, |line| line.starts_with("web-3000") && line.contains(access));
    }

    assert_has_line(sleep, |line| line.starts_with("web ") && line.contains("Hibernated"));

    assert_eq!(wake.trim(), GREETING);

    assert_has_line(clean_up, |line| line.contains("deleted"));
    for object in [ns.sandbox("web"), ns.exposure("web-3000"), ns.object(kind::CLAIM, "web-workspace")] {
        object.gone().await;
    }
}
