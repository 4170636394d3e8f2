//! Imports go one way: a module uses only those of earlier layers.

use std::path::Path;

/// From the bottom up. Modules on one line do not use each other.
const LAYERS: [&str; 13] = [
    "error",
    "disk units watch",
    "numeric task",
    "light steps",
    "atoms words",
    "delivery instrument",
    "simulator",
    "fit measurement",
    "files",
    "history plot",
    "record",
    "workflow",
    "api cli",
];

fn layer(module: &str) -> usize {
    let found = LAYERS.iter().position(|layer| layer.split(' ').any(|name| name == module));
    found.unwrap_or_else(|| panic!("`crate::{module}` is in no layer"))
}

fn check(module: &str, path: &Path) {
    // Tests may read their fixtures with any layer.
    if path.file_stem().is_some_and(|name| name == "tests") {
        return;
    }
    if path.is_dir() {
        return path.read_dir().unwrap().for_each(|entry| check(module, &entry.unwrap().path()));
    }
    for rest in std::fs::read_to_string(path).unwrap().split("crate::").skip(1) {
        let used = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
        assert!(used == module || layer(used) < layer(module), "{} uses {used}", path.display());
    }
}

#[test]
fn no_module_uses_a_later_layer() {
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap() {
        let path = entry.unwrap().path();
        check(path.file_stem().unwrap().to_str().unwrap(), &path);
    }
}
