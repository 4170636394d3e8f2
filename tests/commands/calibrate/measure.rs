//! `--measure`, with real programs.

use std::io::Write;
use std::process::Stdio;

use super::parameter;
use crate::support::{Lab, Outcome, Simulator, shipped, shipped_text, wait_until};

/// One atom by Rabi's formula, with J = 250 Hz and the level point moved by 400 Hz.
const RABI: &str = r#"
import json, math, random, sys
request = json.load(sys.stdin)
left, right = (112e3 * math.sin(math.pi * drive) ** 2 for drive in request["drives"])
j = 250 * ((left + right) / 140e3) ** -1.7
rate = math.hypot(j, 0.88 * (left - right) + 400)
chance = 0.03 + 0.94 * (j / rate * math.sin(math.pi * rate * request["time_s"])) ** 2
random.seed(str(request))
moved = sum(random.random() < chance for _ in range(request["shots"]))
a, b = request["initial"]
print(json.dumps({"counts": {f"{b},{a}": moved, f"{a},{b}": request["shots"] - moved}}))
"#;

/// Answers twice that nothing moved, and then does what its argument says.
const FICKLE: &str = r#"
echo >> calls
if [ "$(wc -l < calls)" -le 2 ]; then echo '{"counts": {"0,1": 4}}'; else eval "$1"; fi
"#;

fn wait_for(lab: &Lab, name: &str) {
    wait_until(name, || lab.path(name).exists());
}

fn fickle(lab: &Lab, action: &str, more: &[&str]) -> std::process::Command {
    lab.write("fickle.sh", FICKLE);
    let measure = format!("sh fickle.sh '{action}'");
    let args = ["calibrate", "--measure", &measure, "--shots", "500", "--out", "out"];
    lab.command(&[&args, more].concat())
}

#[track_caller]
fn assert_two_pulses_kept(lab: &Lab) {
    assert_eq!(lab.read("out/counts.csv").lines().count(), 3);
    assert!(!lab.path("calibration").exists());
}

#[test]
fn a_labs_program_closes_the_loop() {
    let lab = Lab::new();
    lab.write("rabi.py", RABI);
    let measure = ["--measure", "python3 -S rabi.py"];
    let args = ["calibrate", "--dry-run", "--one-atom", "--shots", "1000"];
    let json = lab.json(&[&args[..], &measure].concat());
    let (j_hz, sigma) = parameter(&json, "j");
    assert!((j_hz - 250.0).abs() < 4.0 * sigma && sigma < 5.0, "{j_hz} ± {sigma}");
    assert!((parameter(&json, "balance").0 - 400.0 / 0.88 / 70e3).abs() < 2e-4);
    assert!(lab.read("calibration/default.toml").contains("\"100 a0\""));
}

#[test]
fn a_generator_is_not_left_armed_with_the_last_pulse() {
    let lab = Lab::new();
    lab.write("rabi.py", RABI);
    let hardware = shipped_text("hardware/keysight.toml");
    lab.write("hardware/default.toml", hardware.replace("= \"software\"", "= \"external\""));
    let args = ["calibrate", "--dry-run", "--one-atom", "--shots", "1000", "--out", "out"];
    lab.run(&[&args[..], &["--measure", "python3 -S rabi.py"]].concat()).expect(0);
    let transcript = lab.read("out/transcript.txt");
    assert!(
        transcript.rfind("TRIG1:SOUR BUS").unwrap() > transcript.rfind("TRIG1:SOUR EXT").unwrap()
    );
}

#[test]
fn a_failing_program_stops_a_real_port_and_loses_no_counts() {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, 1, &[]);
    let mut command =
        fickle(&lab, "echo camera too warm >&2; exit 7", &["--port", &simulator.ports[0]]);
    Outcome::from(command.output().unwrap())
        .expect(3)
        .complains("exit status: 7")
        .complains("It said: camera too warm")
        .complains("holds its level");
    assert_two_pulses_kept(&lab);
}

#[test]
fn a_program_that_hangs_or_babbles_is_stopped() {
    for (action, limit, complaint) in [
        ("exec sleep 600", "2 s", "did not end within 2 s"),
        ("echo ready", "60 s", "not JSON"),
        ("exec yes", "60 s", "printed over 16 MB"),
    ] {
        let lab = Lab::new();
        let mut command = fickle(&lab, action, &["--dry-run", "--measure-timeout", limit]);
        Outcome::from(command.output().unwrap()).expect(3).complains(complaint);
        assert_two_pulses_kept(&lab);
    }
    Lab::new()
        .run(&["calibrate", "--dry-run", "--measure", "./absent"])
        .expect(3)
        .complains("cannot start");
}

#[test]
fn an_interruption_ends_the_program_and_keeps_the_counts() {
    let lab = Lab::new();
    let mut command = fickle(&lab, "echo $$ > p; mv p pid; exec sleep 600", &["--dry-run"]);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_for(&lab, "pid");
    let signal = |args: [&str; 2]| {
        std::process::Command::new("sh")
            .args(["-c", "kill $0 $1"])
            .args(args)
            .output()
            .unwrap()
            .status
    };
    assert!(signal(["-TERM", &child.id().to_string()]).success());
    Outcome::from(child.wait_with_output().unwrap()).expect(130).complains("refit atoms");
    assert!(!signal(["-0", lab.read("pid").trim()]).success());
    assert_two_pulses_kept(&lab);
}

#[test]
fn the_shipped_example_waits_for_a_cameras_log_and_counts_its_new_lines() {
    let lab = Lab::new();
    let measure = format!("python3 '{}' shots.txt 500", shipped("examples/count_atoms.py"));
    let args = ["calibrate", "--dry-run", "--shots", "500", "--out", "out", "--measure", &measure];
    let mut command = lab.command(&[&args[..], &["--measure-timeout", "5 s"]].concat());
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_for(&lab, "order.json");
    assert_eq!(lab.read("order.json"), r#"{"initial": [0, 1], "shots": 4}"#);
    std::fs::remove_file(lab.path("order.json")).unwrap();
    let mut log =
        std::fs::File::options().create(true).append(true).open(lab.path("shots.txt")).unwrap();
    writeln!(log, "{}530 -3", "12 480\n".repeat(3)).unwrap();
    wait_for(&lab, "order.json");
    write!(log, "{}", "no camera\n".repeat(8)).unwrap();
    Outcome::from(child.wait_with_output().unwrap()).expect(3).complains("ValueError");
    let counts = lab.read("out/counts.csv");
    assert!(counts.contains(",0,1,3,1\n") && counts.ends_with(",1,0,1,1\n"), "{counts}");
}
