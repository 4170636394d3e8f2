//! Which trap a run uses: the default one has U/J = 4.

use super::{dry_run, number};
use crate::support::{Lab, Simulator, TCP, record};

fn lab(u_over_j: f64) -> (Lab, Simulator) {
    let lab = super::lab(&format!("task = \"transfer\"\natoms = 2\nu_over_j = {u_over_j}\n"));
    let simulator = Simulator::start(&lab, 1, &TCP);
    (lab, simulator)
}

#[test]
fn a_trap_within_a_quarter_is_used_as_it_is() {
    let (lab, simulator) = lab(5.0);
    let run = lab.json(&simulator.arguments("out", &[]));
    assert!((number(&run["trap"]["u_over_j"]) - 4.0).abs() < 1e-3);
    assert!(number(&run["fidelity"]["delivered"]) > 0.999);
    assert!(run["warnings"].to_string().contains("not the sequence's 5"));
}

#[test]
fn a_trap_further_off_stops_the_run_and_names_the_waist_to_set() {
    let (lab, simulator) = lab(8.0);
    let refusal = lab.run(&simulator.arguments("refused", &["--json"])).expect(2).json();
    assert_eq!(record(&lab, "refused")["outcome"], "bad_input");
    assert_eq!(lab.read("refused/transcript.txt"), "");

    let message = refusal["error"]["message"].as_str().unwrap();
    let waist = message.split_once("set the waist to ").unwrap().1;
    lab.run(&dry_run("sequence.toml", "dry")).expect(0).complains("solved").complains(waist);
    let run = lab.json(&simulator.arguments("set", &["--waist", waist]));
    assert!((number(&run["trap"]["u_over_j"]) - 8.0).abs() < 1e-3);
    assert_eq!(run["trap"]["setting"], "given");
}

#[cfg(unix)]
#[test]
fn a_motor_gets_the_waist_in_real_runs_only_and_with_no_shell_between() {
    let (lab, simulator) = lab(8.0);
    let motor = "[waist]\ncommand = [\"sh\", \"motor.sh\", \"$HOME; *\"]\n";
    lab.write(
        "hardware/default.toml",
        crate::support::shipped_text("hardware/default.toml") + motor,
    );
    lab.write("motor.sh", "printf '%s\\n' \"$@\" > moved.txt");
    lab.json(&dry_run("sequence.toml", "dry"));
    assert!(!lab.path("moved.txt").exists());

    let run = lab.json(&simulator.arguments("real", &[]));
    assert!((number(&run["trap"]["u_over_j"]) - 8.0).abs() < 1e-3);
    assert_eq!(lab.read("moved.txt"), format!("$HOME; *\n{:e}\n", number(&run["trap"]["waist_m"])));

    lab.write("motor.sh", "echo 'end stop' >&2; exit 1");
    lab.run(&simulator.arguments("stuck", &[])).expect(3).complains("end stop");
    assert!(!lab.read("stuck/transcript.txt").contains("APPEND"));
}
