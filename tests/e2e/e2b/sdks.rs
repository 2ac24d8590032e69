//! Runs the programs of `tests/e2b`, and that of the manual.

use super::team::Team;
use crate::harness::*;

async fn pytest(team: &Team, kind: &str) {
    team.python(&["-m", "pytest", "tests/e2b", "-k", kind, "--tb=short", "-p", "no:cacheprovider"]).await.ok();
    let left = team.ns.list(kind::SANDBOX, "porthole.dev/origin=e2b").await;
    assert!(left.is_empty(), "{left:?}");
}

fn program_of_the_manual() -> String {
    let page = std::fs::read_to_string(environment::checkout("docs/e2b.md")).unwrap();
    page.split_once("```python").unwrap().1.split_once("```").unwrap().0.into()
}

#[tokio::test]
async fn the_sync_python_sdk_takes_snapshots_and_passes_all_else_and_a_framework_runs_a_file() {
    let team = Team::new("e2b-sync").await;
    pytest(&team, "blocking").await;
    assert_eq!(team.python(&["tests/e2b/framework.py"]).await.ok(), "42\n");
    assert_eq!(team.python(&["-c", &program_of_the_manual()]).await.ok().lines().last(), Some("<h1>Hello</h1>"));
}

#[tokio::test]
async fn the_async_python_sdk_takes_snapshots_and_passes_all_else() {
    pytest(&Team::new("e2b-async").await, "awaiting").await;
}

#[tokio::test]
async fn the_typescript_sdk_takes_snapshots_and_passes_all_else_and_its_vite_server_loads() {
    let team = Team::new("e2b-node").await;
    team.run("node", &["--test", "--test-reporter=spec", "tests/e2b/sdk.test.mjs"]).await.ok();

    let mut tab = Tab::open().await;
    let mut program = team.run("node", &["tests/e2b/vite.mjs"]).spawn();
    assert_eq!(tab.goto(&program.line().await).await, 200);
    tab.see("Hello through E2B").await;
    tab.logs("[vite] connected.").await;
    program.finish().await;
}
