//! Imports go one way: a folder uses only those of earlier layers.

use std::path::Path;

/// From the bottom up. Parts on one line do not use each other.
const LAYERS: [&str; 23] = [
    "base::error",
    "base::disk base::units base::progress",
    "base::numeric base::source",
    "base::document base::plot",
    "physics::task physics::lab",
    "physics::trap physics::hubbard",
    "physics::atoms",
    "control::compile",
    // What the parts of `control` share.
    "control",
    "control::ideal",
    "control::optimise control::predict",
    "instruments",
    "config",
    "calibration::tables calibration::fit",
    "calibration::counts",
    "calibration::history",
    "jobs::record",
    "jobs",
    "jobs::run jobs::refit",
    "jobs::calibrate jobs::sweep",
    "api",
    "cli",
    "lib main",
];

/// The part that holds the item or module at `path`, and its layer.
fn part(path: &str) -> (&'static str, usize) {
    let parts = LAYERS.iter().zip(0..).flat_map(|(line, n)| line.split(' ').map(move |it| (it, n)));
    let holding = parts.filter(|(part, _)| format!("{path}::").starts_with(&format!("{part}::")));
    holding.max_by_key(|(part, _)| part.len()).unwrap_or_else(|| panic!("`{path}` is in no layer"))
}

fn check(module: &str, path: &Path, faults: &mut Vec<String>) {
    let name = path.file_stem().unwrap().to_str().unwrap();
    // Tests may read their fixtures with any layer.
    if name == "tests" {
        return;
    }
    let module = if name == "mod" { module.to_owned() } else { format!("{module}::{name}") };
    let module = module.trim_start_matches("::");
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .for_each(|entry| check(module, &entry.unwrap().path(), faults));
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    // A link in a comment is no import.
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    for rest in lines.flat_map(|line| line.split("crate::").skip(1)) {
        let used = rest.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).next().unwrap();
        let (own, used) = (part(module), part(used));
        if used != own && used.1 >= own.1 {
            faults.push(format!("{} uses {}", path.display(), used.0));
        }
    }
}

#[test]
fn no_module_uses_a_later_layer() {
    let mut faults = Vec::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap() {
        check("", &entry.unwrap().path(), &mut faults);
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
