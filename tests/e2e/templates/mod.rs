//! Templates, prebuilds and snapshots.

mod env_files;
mod first_boot;
mod git;
mod keep;
mod pools;
mod prebuilds;
mod repositories;
mod schema;
mod slow_storage;
mod snapshots;

use crate::harness::*;

/// The template `shop`, whose first container has no command of its own.
fn template() -> Manifest {
    let mut template = sandbox("shop").set("kind", "SandboxTemplate").workspace();
    template.0["spec"]["podTemplate"]["spec"]["containers"][0].as_object_mut().unwrap().remove("command");
    template.spec("services", json!([{"name": "web", "command": "python3 -m http.server 3000 --bind 127.0.0.1"}]))
}

fn from_template(name: &str) -> Manifest {
    manifest("porthole.dev/v1alpha1", "Sandbox", name).spec("templateRef/name", "shop")
}

fn secret(name: &str, entries: Value) -> Manifest {
    manifest("v1", "Secret", name).set("stringData", entries)
}

fn message(object: &Value) -> &str {
    object.condition("Ready").text("/message")
}
