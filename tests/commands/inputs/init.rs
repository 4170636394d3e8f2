use crate::support::{Lab, shipped};

#[test]
fn init_writes_the_shipped_files_and_never_over_an_existing_one() {
    let lab = Lab::new();
    lab.write("lab/calibration/default.toml", "mine");
    let first = lab.json(&["init", "lab"]);
    assert_eq!(first["kept"].as_array().unwrap().len(), 1);
    assert_eq!(lab.read("lab/calibration/default.toml"), "mine");
    assert_eq!(lab.json(&["init", "lab"])["written"], serde_json::json!([]));

    for path in lab.json(&["init"])["written"].as_array().unwrap() {
        let path = path.as_str().unwrap();
        assert_eq!(lab.read(path), std::fs::read_to_string(shipped(path)).unwrap());
    }
    assert!(lab.read("calibration/default.toml").contains("[trap]"));
}

#[test]
fn init_names_a_directory_that_it_cannot_make() {
    let lab = Lab::new();
    lab.write("taken", "a file");
    lab.run(&["init", "taken"]).expect(2).complains("cannot create taken");
}
