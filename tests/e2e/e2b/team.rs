//! Starts programs with the two variables that a team would set, and the gateway's authority.

use tempfile::NamedTempFile;

use crate::harness::*;

/// A namespace with `examples/e2b/base.yaml` in it.
pub struct Team {
    pub ns: Namespace,
    domain: String,
    key: String,
    authority: NamedTempFile,
}

impl Team {
    pub async fn new(topic: &str) -> Self {
        let ns = Namespace::create(topic).await;
        let example = std::fs::read_to_string(environment::checkout("examples/e2b/base.yaml")).unwrap();
        let example = example.replace("image: e2b-base:latest", &format!("image: {}", environment::apps_image()));
        ns.kubectl(&["apply", "-f", "-"]).stdin(example).await.ok();
        let key = ns.kubectl(&["create", "token", "e2b"]).await.ok().trim().into();
        let authority = NamedTempFile::new().unwrap();
        std::fs::write(&authority, release::certificate().await.authority).unwrap();
        let domain = format!("{}:{}", release::domain().await, release::settings().await["urlPort"]);
        Self { ns, domain, key, authority }
    }

    pub fn run(&self, program: &str, arguments: &[&str]) -> Run {
        let authority = self.authority.path().to_str().unwrap();
        let run = run(program, arguments).env("E2B_DOMAIN", &self.domain).env("E2B_API_KEY", &self.key);
        run.env("SSL_CERT_FILE", authority).env("NODE_EXTRA_CA_CERTS", authority).env("NO_PROXY", "*")
    }

    pub fn python(&self, arguments: &[&str]) -> Run {
        self.run(&environment::e2b_python(), arguments).env("PYTHONDONTWRITEBYTECODE", "1")
    }
}
