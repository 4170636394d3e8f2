use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::Simulator;
use crate::support::{Lab, Outcome, shipped};

const TCP: [&str; 2] = ["--listen", "127.0.0.1:0"];
const SEQUENCE: &str = "task = \"transfer\"\natoms = 1\n[optimize]\nenabled = false\n";

/// A lab whose hardware file is the shipped one of this name, with `trigger` set.
fn lab(hardware: &str, trigger: &str) -> Lab {
    let lab = Lab::new();
    let text = std::fs::read_to_string(shipped(&format!("hardware/{hardware}.toml"))).unwrap();
    lab.write(
        "hardware/default.toml",
        text.replace("trigger = \"software\"", &format!("trigger = \"{trigger}\"")),
    );
    lab.write("sequence.toml", SEQUENCE);
    lab
}

impl Simulator {
    fn arguments<'a>(&'a self, out: &'a str, more: &[&'a str]) -> Vec<&'a str> {
        let ports = self.ports.iter().flat_map(|port| ["--port", port]);
        ["run", "sequence.toml", "--out", out]
            .into_iter()
            .chain(ports)
            .chain(more.to_vec())
            .collect()
    }
}

fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < Duration::from_secs(120), "never saw {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// The levels that one output took after each start that changed it, once there are `count`.
fn shots(lab: &Lab, instrument_and_channel: &str, count: usize) -> Vec<Vec<f64>> {
    let mut shots: Vec<Vec<f64>> = Vec::new();
    let mut previous = String::new();
    // The log follows the outputs by some milliseconds.
    wait_until("the shots", || {
        let log = lab.read("outputs.csv");
        shots.clear();
        for line in log
            .lines()
            .filter_map(|line| line.split_once(',')?.1.strip_prefix(instrument_and_channel))
        {
            let Some((level, starts)) = line[1..].split_once(',') else { continue };
            shots.extend((starts == "1").then(Vec::new));
            shots.last_mut().into_iter().for_each(|shot| shot.push(level.parse().unwrap()));
        }
        shots.retain(|shot| shot.len() > 1);
        let is_steady = std::mem::replace(&mut previous, log) == previous;
        is_steady && shots.len() >= count
    });
    shots
}

fn record(lab: &Lab, out: &str) -> Value {
    serde_json::from_str(&lab.read(&format!("{out}/run.json"))).unwrap()
}

/// Two runs play the same light, which never goes out in between.
fn plays_twice_without_a_blink(simulate: &[&str]) {
    let lab = lab("default", "software");
    let simulator = Simulator::start(&lab, 1, &[simulate, &["--quirk", "clear-blanks"]].concat());
    for out in ["first", "second"] {
        lab.run(&simulator.arguments(out, &[])).expect(0);
        assert!(lab.read(&format!("{out}/transcript.txt")).contains("< OK: Table started, CH1"));
    }
    for channel in ["1,1", "1,2"] {
        let [first, second] = &shots(&lab, channel, 2)[..] else { panic!("not two shots") };
        assert!(first == second && first[0] != first[first.len() - 1]);
    }
    assert!(lab.read("outputs.csv").lines().all(|line| line.split(',').nth(3) != Some("0")));
}

#[cfg(unix)]
#[test]
fn an_xrf_plays_over_a_pseudo_terminal() {
    plays_twice_without_a_blink(&[]);
}

#[test]
fn an_xrf_plays_over_tcp() {
    plays_twice_without_a_blink(&TCP);
}

#[test]
fn a_generator_plays_and_keeps_its_outputs_on_unless_told() {
    let lab = lab("keysight", "software");
    let simulator = Simulator::start(&lab, 1, &[]);
    lab.run(&simulator.arguments("first", &[])).expect(0);
    assert!(shots(&lab, "1,2", 1)[0].iter().all(|volts| (0.27..0.31).contains(volts)));
    lab.run(&simulator.arguments("refused", &[])).expect(2).complains("--allow-outputs-off");
    lab.run(&simulator.arguments("second", &["--allow-outputs-off", "--shots", "3"])).expect(0);
    assert_eq!(shots(&lab, "1,1", 4).len(), 4);
}

#[test]
fn each_external_trigger_plays_one_shot() {
    let lab = lab("default", "external");
    let simulator = Simulator::start(&lab, 1, &[&TCP[..], &["--trigger-after", "50 ms"]].concat());
    lab.run(&simulator.arguments("out", &["--shots", "3"])).expect(0);
    assert_eq!(shots(&lab, "1,2", 3).len(), 3);
}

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
    assert_eq!(shots(&lab, "1,1", 1).len(), 1);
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

/// Kills a run that a failed test would leave waiting.
#[cfg(unix)]
struct Waiting(Option<Child>);

#[cfg(unix)]
impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.take().map(|mut child| child.kill().and_then(|()| child.wait()));
    }
}

#[cfg(unix)]
#[test]
fn a_waiting_run_locks_others_out_and_a_signal_disarms_it() {
    for (signal, listen) in [("-INT", &[][..]), ("-TERM", &TCP)] {
        let lab = lab("default", "external");
        let simulator =
            Simulator::start(&lab, 1, &[listen, &["--trigger-after", "never"]].concat());
        let mut command =
            lab.command(&simulator.arguments("out", &["--trigger-timeout", "10 min"]));
        let mut waiting =
            Waiting(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().ok());
        let transcript =
            || std::fs::read_to_string(lab.path("out/transcript.txt")).unwrap_or_default();
        wait_until("the arming", || transcript().matches("CH1 table armed").count() == 2);
        lab.run(&simulator.arguments("other", &[])).expect(3).complains("busy");

        let child = waiting.0.take().unwrap();
        std::process::Command::new("kill")
            .args([signal, &child.id().to_string()])
            .status()
            .unwrap();
        Outcome::from(child.wait_with_output().unwrap()).expect(130).complains("holds");
        assert!(transcript().contains("Table halted CH1"));
        assert_eq!(record(&lab, "out")["outcome"], "interrupted");
    }
}
