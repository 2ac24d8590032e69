//! A git server in the test's namespace, which its sandboxes may reach.

use crate::harness::*;

const SERVER: &str = include_str!("../../apps/git_server.py");
pub const PASSWORD: &str = "hunter 2 $(id) '\"";

pub struct Git {
    pub address: String,
    /// The commit of `main`, and of the tag `old` before it.
    pub main: String,
    pub old: String,
    /// A commit that is on no branch.
    pub proposed: String,
}

impl Git {
    pub async fn serve(ns: &Namespace) -> Self {
        let policy = manifest("networking.k8s.io/v1", "NetworkPolicy", "to-git")
            .spec("podSelector", json!({}))
            .spec("policyTypes", json!(["Egress"]))
            .spec("egress", json!([{"to": [{"podSelector": {"matchLabels": {"app": "git"}}}]}]));
        ns.apply(policy).await;
        let server = pod("git")
            .label("app", "git")
            .command(&["python3", "-c", &SERVER.replace("$(", "$$(")])
            .env("PASSWORD", PASSWORD)
            .container("readinessProbe", json!({"tcpSocket": {"port": 8000}, "periodSeconds": 1}));
        let address = ns.apply(server).await.ready().await.text("/status/podIP").into();
        let commits = ns.exec("git", "git -C /tmp/public.git rev-parse main old refs/pull/7/head").await.ok();
        let [main, old, proposed] = Vec::from_iter(commits.lines().map(String::from)).try_into().unwrap();
        Self { address, main, old, proposed }
    }

    /// The repositories `public` and `private` have the same commits, in which the file `version` says `new` and `old`.
    pub fn url(&self, repository: &str) -> String {
        format!("http://{}:8000/{repository}.git", self.address)
    }
}
