//! The layers of `docs/design.md`.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use super::imports::Module;

const ROWS: [&[&str]; 7] = [
    &["cli"],
    &["gateway"],
    &["config"],
    &["collector", "outputs", "simulator", "verify"],
    &["drivers", "live", "store", "tables"],
    &["link", "billing"],
    &["wire", "model"],
];

fn source_of(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => entries
            .map(|entry| source_of(&entry.unwrap().path()))
            .collect(),
        Err(_) => std::fs::read_to_string(path.with_extension("rs")).unwrap_or_default(),
    }
}

fn imports(module: &str, other: &str) -> bool {
    let source = source_of(
        &Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("src")
            .join(module),
    );
    assert!(
        !source.is_empty() && !source.contains("crate::{"),
        "{module}"
    );
    source.contains(&format!("crate::{other}"))
}

#[test]
fn a_module_imports_only_from_the_rows_below_it() {
    for (index, row) in ROWS.iter().enumerate() {
        for module in *row {
            for other in ROWS[..=index]
                .concat()
                .iter()
                .filter(|other| *other != module)
            {
                assert!(!imports(module, other), "{module} imports {other}");
            }
        }
    }
}

#[test]
fn the_simulator_shares_nothing_with_the_drivers() {
    for other in ["drivers", "link", "model"] {
        assert!(!imports("simulator", other), "{other}");
    }
}

/// The shortest chain of imports that leads from `start` back to it.
fn circle_through(start: &Module, imports: &BTreeMap<Module, BTreeSet<Module>>) -> Option<String> {
    let mut seen = BTreeSet::new();
    let mut chains = VecDeque::from([(start, start.join("/"))]);
    while let Some((module, chain)) = chains.pop_front() {
        for next in &imports[module] {
            let longer = format!("{chain} -> {}", next.join("/"));
            if next == start {
                return Some(longer);
            }
            if seen.insert(next) {
                chains.push_back((next, longer));
            }
        }
    }
    None
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let imports = super::imports::imports();
    let module = |path: &str| path.split('/').map(String::from).collect::<Module>();
    assert!(imports[&module("model/values")].contains(&module("model/point")));
    let circles: Vec<_> = imports
        .keys()
        .filter_map(|module| circle_through(module, &imports))
        .collect();
    assert!(circles.is_empty(), "\n{}", circles.join("\n"));
}
