//! All that the suite is told about its cluster, besides `KUBECONFIG`. `hack/env` sets these.

use std::path::{Path, PathBuf};

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set: run `source hack/env`, or use hack/test"))
}

/// The kubeconfig must be named, so that the suite never runs on somebody's default cluster by accident.
pub fn kubeconfig() -> String {
    variable("KUBECONFIG")
}

/// The address of the gateway's HTTPS listener.
pub fn gateway() -> String {
    variable("PORTHOLE_E2E_GATEWAY")
}

/// The address of the gateway's plain HTTP listener.
pub fn http_gateway() -> String {
    variable("PORTHOLE_E2E_HTTP_GATEWAY")
}

/// The nodes that a test may take away. Each runs in a Docker container of the same name. Only the matrix has any.
pub fn workers() -> Vec<String> {
    let names = std::env::var("PORTHOLE_E2E_WORKERS").expect("this test needs worker nodes: use hack/matrix");
    names.split_whitespace().map(String::from).collect()
}

/// An image with Python, Node, git and its LFS, OpenSSH, rsync, curl, busybox and socat.
pub fn toolbox_image() -> String {
    variable("PORTHOLE_E2E_TOOLBOX_IMAGE")
}

/// The toolbox, plus Redis, PostgreSQL, the account of `examples/e2b`, and `tests/apps` at `/apps`.
pub fn apps_image() -> String {
    variable("PORTHOLE_E2E_APPS_IMAGE")
}

/// A Python that has the packages of `hack/tools clients`.
pub fn python() -> String {
    variable("PORTHOLE_E2E_PYTHON")
}

/// One that has those of `hack/tools e2b`.
pub fn e2b_python() -> String {
    variable("PORTHOLE_E2E_E2B_PYTHON")
}

/// A path in the checkout.
pub fn checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}
