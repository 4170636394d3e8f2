//! A program written against the first release, which uses each of its public items.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use calc_hw::{Error, ErrorKind, Experiment, Report};

use crate::support::{Lab, shipped};

fn is_plain<T: Clone + std::fmt::Debug + Send + Sync + UnwindSafe + RefUnwindSafe + Unpin>() {}

#[test]
fn the_first_release_s_items_still_work() {
    let _: fn() -> std::process::ExitCode = calc_hw::command_line;
    let _ = [is_plain::<Error>, is_plain::<ErrorKind>, is_plain::<Experiment>, is_plain::<Report>];
    let lab = Lab::new();
    let experiment = Experiment::from_file(shipped("sequences/noon3.toml"))
        .unwrap()
        .hardware(shipped("hardware/keysight.toml"))
        .calibration(shipped("calibration/default.toml"))
        .seed(2);
    let Report {
        delivered_fidelity,
        converged,
        ideal_fidelity,
        duration_s,
        played,
        warnings,
        record,
        ..
    } = experiment.dry_run(lab.path("dry")).unwrap();
    let (_, record): (Vec<String>, PathBuf) = (warnings, record);
    assert!(converged && played && delivered_fidelity > 0.999 && ideal_fidelity > 0.999);
    assert!((1e-3..1e-2).contains(&duration_s) && record.join("run.json").exists());

    let fail = |text: &str, ports: &[&str], out: &str| -> Error {
        Experiment::from_text(text).unwrap().run(ports, lab.path(out)).unwrap_err()
    };
    let bad = fail("task = 'tranfser'", &[], "bad");
    assert!(bad.kind() == ErrorKind::Input && bad.help().unwrap().contains("transfer"));
    assert!((&bad as &dyn std::error::Error).to_string().starts_with("sequence text, line 1"));
    let port = lab.path("no-such-port").display().to_string();
    assert_eq!(fail("task = 'cnot'", &[&port], "port").kind(), ErrorKind::Instrument);
    let hard = "task = 'transfer'\natoms = 3\noptimize = { max_steps = 1, max_duration = 1 }";
    assert_eq!(fail(hard, &[&port], "hard").kind(), ErrorKind::Fidelity);
    assert_ne!(ErrorKind::Interrupted, ErrorKind::Input);
}
