//! Checks the imports in `src` against the layers in docs/architecture.md, and that no directory has a cycle.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a panic is how a test fails")]

mod imports;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use imports::{Import, OWN_FILE, Sources};

/// Each directory's parts, top first. A part imports only from lines below its own.
const LAYERS: [(&str, &[&[&str]]); 2] = [
    (
        "",
        &[
            &[OWN_FILE],
            &["cli", "api"],
            &["mcp", "controller", "proxy", "agent", "runner"],
            &["ops"],
            &["tunnel"],
            &["auth"],
            &["cluster", "serve"],
            &["rules"],
            &["resources"],
        ],
    ),
    (
        "controller",
        &[
            &[OWN_FILE],
            &["wiring"],
            &["watches"],
            &["metrics"],
            &["sandbox", "exposure", "template", "pool", "auto_expose", "namespace", "usage"],
            &["state"],
            &["engine"],
        ],
    ),
];

fn faults(sources: &Sources) -> BTreeSet<String> {
    let imports = imports::find(sources);
    imports.iter().filter_map(against_layers).chain(cycles(&imports)).collect()
}

fn against_layers(import: &Import) -> Option<String> {
    if import.file.starts_with("controller/engine") && import.to == "resources" {
        return Some(format!("{}: the engine must know none of our kinds", import.file));
    }
    let (_, layers) = LAYERS.iter().find(|(directory, _)| *directory == import.directory)?;
    let depth = |part: &str| layers.iter().position(|layer| layer.contains(&part));
    match (depth(&import.from), depth(&import.to)) {
        (Some(from), Some(to)) if from < to => None,
        (Some(_), Some(_)) => Some(format!("{}: {} must not import {}", import.file, import.from, import.to)),
        _ => Some(format!("{}: {} or {} is in no layer", import.file, import.from, import.to)),
    }
}

/// Each import that leads back to where it starts.
fn cycles(imports: &BTreeSet<Import>) -> Vec<String> {
    let mut imported_by_part = BTreeMap::<_, Vec<&str>>::new();
    for import in imports {
        imported_by_part.entry((&import.directory, import.from.as_str())).or_default().push(&import.to);
    }
    let leads_back = |import: &&Import| {
        let mut reached = BTreeSet::new();
        let mut pending = vec![import.to.as_str()];
        while let Some(part) = pending.pop() {
            if reached.insert(part) {
                pending.extend(imported_by_part.get(&(&import.directory, part)).into_iter().flatten());
            }
        }
        reached.contains(import.from.as_str())
    };
    imports.iter().filter(leads_back).map(|import| format!("{}: {} leads back to it", import.file, import.to)).collect()
}

fn read_sources(root: &Path, directory: &Path, sources: &mut Sources) {
    for entry in std::fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        let name = path.strip_prefix(root).unwrap().to_str().unwrap();
        let is_only_for_tests = name == "fixtures.rs" || name.ends_with("tests.rs") || name.contains("/tests/");
        if path.is_dir() && name != "bin" {
            read_sources(root, &path, sources);
        } else if name.ends_with(".rs") && name != "lib.rs" && !is_only_for_tests {
            sources.insert(name.into(), std::fs::read_to_string(&path).unwrap());
        }
    }
}

#[test]
fn src_keeps_to_its_layers_and_has_no_cycle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut sources = Sources::new();
    read_sources(&root, &root, &mut sources);
    assert!(sources.contains_key("controller/engine/mod.rs"));
    let faults = Vec::from_iter(faults(&sources));
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn each_way_to_import_against_the_layers_is_found() {
    let tree = [
        ("ops/mod.rs", "pub use view::View; pub struct Ops;"),
        ("ops/view.rs", "use super::wait; pub struct View;"),
        ("ops/wait.rs", ""),
        ("proxy/mod.rs", ""),
        ("controller/engine/mod.rs", ""),
        ("controller/usage/mod.rs", ""),
        ("controller/template/mod.rs", ""),
    ];
    let cases = [
        ("ops/wait.rs", "#[cfg(test)] mod tests { use crate::proxy::Proxy; }", None),
        ("ops/wait.rs", "use super::Ops; pub(in crate::ops) fn wait() {}", None),
        ("ops/wait.rs", "use crate::{proxy::{self, Proxy}};", Some("ops must not import proxy")),
        ("ops/wait.rs", "fn wait() { select! { _ = crate::proxy::run() => {} } }", Some("ops must not import proxy")),
        ("ops/wait.rs", "use super::View;", Some("view leads back to it")),
        ("controller/usage/mod.rs", "use super::template::Plan;", Some("usage must not import template")),
        (
            "controller/engine/mod.rs",
            "use porthole::resources::Sandbox;",
            Some("the engine must know none of our kinds"),
        ),
        ("loose.rs", "use crate::ops::Ops;", Some("loose or ops is in no layer")),
    ];
    for (file, text, expected) in cases {
        let sources = tree.into_iter().chain([(file, text), ("resources/mod.rs", "")]);
        let found = faults(&sources.map(|(name, text)| (name.into(), text.into())).collect());
        match expected {
            Some(fault) => assert!(found.contains(&format!("{file}: {fault}")), "{text}: {found:?}"),
            None => assert!(found.is_empty(), "{text}: {found:?}"),
        }
    }
}
