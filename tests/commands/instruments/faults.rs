//! Faults that need a real port, a real signal or a second process.

#[cfg(unix)]
use {crate::support::Process, std::process::Stdio};

use super::*;

#[cfg(unix)]
#[test]
fn a_fault_keeps_the_record_and_the_next_run_works() {
    let lab = lab("default", "software");
    let faults = ["--fault", "altered-row@APPEND#4", "--fault", "late@HEXENTRY,2,2"];
    let simulator = Simulator::start(&lab, 1, &faults);
    lab.run(&simulator.arguments("altered", &[])).expect(3).complains("verification failed");
    lab.run(&simulator.arguments("late", &[])).expect(3).complains("no reply");
    for out in ["altered", "late"] {
        assert_eq!(record(&lab, out)["outcome"], "instrument_fault");
        assert!(lab.read(&format!("{out}/transcript.txt")).contains("HEXENTRY"));
    }
    lab.run(&simulator.arguments("good", &[])).expect(0);
    assert_eq!(shots(&lab, [1, 1], 1).len(), 1);
}

#[test]
fn a_dropped_connection_is_opened_again_to_make_the_light_safe() {
    let lab = lab("default", "software");
    let simulator = Simulator::start(&lab, 1, &[&TCP[..], &["--fault", "drop@APPEND#5"]].concat());
    lab.run(&simulator.arguments("out", &[])).expect(3).complains("lost").complains("holds");
}

#[test]
fn a_missing_port_says_which_exist() {
    let lab = lab("default", "software");
    let port = lab.path("no-such-port").display().to_string();
    lab.run(&["run", "sequence.toml", "--port", &port]).expect(3).complains("serial ports");
}

/// Starts a run whose trigger never comes, and returns once it is armed.
#[cfg(unix)]
fn waiting_run(lab: &Lab, listen: &[&str]) -> (Simulator, Process) {
    let simulator = Simulator::start(lab, 1, &[listen, &["--trigger-after", "never"]].concat());
    let mut command = lab.command(&simulator.arguments("out", &["--trigger-timeout", "10 min"]));
    let run = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    let transcript = || std::fs::read_to_string(lab.path("out/transcript.txt"));
    wait_until("the arming", || transcript().is_ok_and(|it| it.contains("CH1 table armed")));
    (simulator, run)
}

#[cfg(unix)]
#[test]
fn a_waiting_run_locks_others_out_and_a_signal_disarms_it() {
    for (signal, listen) in [("INT", &[][..]), ("TERM", &TCP), ("HUP", &TCP)] {
        let lab = lab("default", "external");
        let (simulator, mut run) = waiting_run(&lab, listen);
        lab.run(&simulator.arguments("other", &[])).expect(3).complains("busy");
        run.signal(signal);
        assert_eq!(run.0.wait().unwrap().code(), Some(130));
        assert!(lab.read("out/transcript.txt").contains("Table halted CH1"));
        assert_eq!(record(&lab, "out")["outcome"], "interrupted");
        assert!(lab.read("out/run.json").contains("holds its level"));
    }
}

#[cfg(unix)]
#[test]
fn a_run_under_nohup_outlives_a_hangup() {
    let lab = lab("default", "external");
    let simulator = Simulator::start(&lab, 1, &[&TCP[..], &["--trigger-after", "1 s"]].concat());
    let mut command = std::process::Command::new("sh");
    command.args(["-c", "trap '' HUP; exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_calc-hw")]);
    command.args(simulator.arguments("out", &[])).current_dir(lab.path(""));
    let mut run = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    wait_until("the transcript", || lab.path("out/transcript.txt").exists());
    run.signal("HUP");
    assert_eq!(run.0.wait().unwrap().code(), Some(0));
}

#[cfg(unix)]
#[test]
fn a_fifo_in_the_place_of_the_lock_is_warned_of() {
    let lab = lab("default", "software");
    let simulator = Simulator::start(&lab, 1, &TCP);
    let lock =
        format!("/tmp/calc-hw-127.0.0.1-{}.lock", simulator.ports[0].rsplit(':').next().unwrap());
    // An earlier test may have had this port.
    std::fs::remove_file(&lock).ok();
    assert!(std::process::Command::new("mkfifo").arg(&lock).status().unwrap().success());
    let outcome = lab.run(&simulator.arguments("out", &[]));
    std::fs::remove_file(&lock).unwrap();
    outcome.expect(0).complains("not a plain file");
}

#[cfg(unix)]
#[test]
fn a_killed_run_leaves_its_record_and_no_lock() {
    let lab = lab("default", "external");
    let (simulator, run) = waiting_run(&lab, &TCP);
    drop(run);
    assert_eq!(record(&lab, "out")["outcome"], "unfinished");
    lab.write("hardware/default.toml", shipped_text("hardware/default.toml"));
    lab.run(&simulator.arguments("next", &[])).expect(0).complains("left armed or running");
}
