//! The layers of `docs/design.md`.

use std::path::Path;

const ROWS: [&[&str]; 7] = [
    &["cli"],
    &["gateway"],
    &["config"],
    &["collector", "outputs", "simulator"],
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
