use crate::support::{Lab, shipped, shipped_text};

#[test]
fn init_writes_the_shipped_files_and_never_over_an_existing_one() {
    let lab = Lab::new();
    lab.write("lab/calibration/default.toml", "mine");
    let first = lab.json(&["init", "lab"]);
    assert_eq!(first["kept"].as_array().unwrap().len(), 1);
    assert_eq!(lab.read("lab/calibration/default.toml"), "mine");
    assert_eq!(lab.json(&["init", "lab"])["written"], serde_json::json!([]));

    lab.json(&["init"]);
    for folder in ["calibration", "examples", "hardware", "sequences"] {
        let entries = std::fs::read_dir(shipped(folder)).unwrap();
        let paths = entries.map(|it| format!("{folder}/{}", it.unwrap().file_name().display()));
        for path in paths.filter(|path| path.ends_with(".toml") || path.ends_with(".py")) {
            assert!(lab.path(&path).exists(), "add {path} to src/base/source/built_in.rs");
            assert_eq!(lab.read(&path), shipped_text(&path));
        }
    }
}

#[test]
fn init_names_a_directory_that_it_cannot_make() {
    let lab = Lab::new();
    lab.write("taken", "a file");
    lab.run(&["init", "taken"])
        .expect(2)
        .complains("cannot create taken")
        .complains(": taken is a file");
}
