//! Whole runs over real ports, with seeded faults and signals. `CALC_HW_SOAK_RUNS` makes it longer.

#![cfg(unix)]

use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::support::Process;

const FAULTS: &str = "error error-then-ok silence lost-request dead late noise half-reply lost-row \
                      altered-row drop busy wrong-instrument left-running";
/// The first word of the table that `left-running` plays.
const FOREIGN_WORD: f64 = 0x700 as f64;
/// The runs spend most of their time waiting.
const AT_ONCE: usize = 8;

/// Runs `command`, perhaps with a signal within `signal_ms`, and checks its record. Returns the exit
/// status, and the time from the first request to the end.
fn finish(
    lab: &Lab,
    mut command: std::process::Command,
    signal_ms: u64,
    random: &mut ChaCha8Rng,
    story: &str,
) -> (i32, Duration) {
    let mut run = Process(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    wait_until(story, || lab.path("out/transcript.txt").metadata().is_ok_and(|it| it.len() > 0));
    let began = Instant::now();
    if random.random_bool(0.2) {
        std::thread::sleep(Duration::from_millis(random.random_range(0..signal_ms)));
        run.signal(["INT", "TERM", "HUP"].choose(random).unwrap());
    }
    wait_until(story, || run.0.try_wait().unwrap().is_some());
    let (status, took) = (run.0.wait().unwrap().code().expect(story), began.elapsed());

    let outcome = record(lab, "out")["outcome"].clone();
    let is_expected = |(code, name)| status == code && outcome == name;
    let endings = [(0, "played"), (3, "instrument_fault"), (130, "interrupted")];
    assert!(endings.into_iter().any(is_expected), "{story}: {status} {outcome}");
    assert!(lab.path("out/report.html").exists(), "{story}");
    (status, took)
}

#[cfg(target_os = "linux")]
fn run_card_with_faults(seed: u64) -> (i32, Duration) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let trigger = ["software", "external"].choose(random).unwrap();
    let kinds: Vec<_> = FAULTS.split_whitespace().filter(|&it| it != "left-running").collect();
    let fault = format!("{}#{}", kinds.choose(random).unwrap(), random.random_range(1..200));
    let (lab, story) = (card::card_lab(trigger), format!("seed {seed}: card {trigger} {fault}"));
    let mut command = card::card_run(&lab, &["--trigger-timeout", "2 s"]);
    command.env("FAKE_CARD_FAULTS", &fault);
    let (status, took) = finish(&lab, command, 200, random, &story);
    let mut played = card::segments(&lab);
    assert!(fault.starts_with("drop") || played.iter().all(|it| !it.is_empty()), "{story}");
    // The rest are loops.
    played.retain(|it| it.len() > 300 * card::SAMPLES_A_US);
    assert!(played.len() <= 1 && played.iter().all(|it| card::is_the_shot(&lab, it)), "{story}");
    assert!(status != 0 || played.len() == 1, "{story}");
    (status, took)
}

fn run_with_faults(seed: u64) -> (i32, Duration) {
    #[cfg(target_os = "linux")]
    if seed % 4 == 3 {
        return run_card_with_faults(seed);
    }
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let (hardware, trigger, scale) = *[
        ("default", "software", 1.0),
        ("default", "external", 1.0),
        ("keysight", "software", 65535.0),
    ]
    .choose(random)
    .unwrap();
    let lab = lab(hardware, trigger);
    // TCP loses no single line, and a generator would not tell of a lost `*TRG`.
    let can_happen = |kind: &&str| (hardware, *kind) != ("keysight", "lost-request");
    let kinds: Vec<_> = FAULTS.split_whitespace().filter(can_happen).collect();
    let mut switches = Vec::new();
    for _ in 0..random.random_range(1..=2) {
        let kind = kinds.choose(random).unwrap();
        switches.push(format!("--fault={kind}#{}", random.random_range(1..300)));
    }
    switches.extend(random.random_bool(0.5).then(|| TCP.join("=")));
    let story = format!("seed {seed}: {hardware} {trigger} {switches:?}");
    let switches: Vec<_> = switches.iter().map(String::as_str).collect();
    let simulator = Simulator::start(&lab, 1, &switches);

    let command = lab.command(&simulator.arguments("out", &["--allow-outputs-off"]));
    let (status, took) = finish(&lab, command, 2500, random, &story);
    for channel in [1, 2] {
        let wanted = Shot::recorded(&lab, "out", channel.into()).changes;
        let shots = shots(&lab, [1, channel], usize::from(status == 0));
        let mut played: Vec<_> = shots.iter().map(|shot| shot.words(scale)).collect();
        played.retain(|shot| shot[0].1 != FOREIGN_WORD);
        assert!(played.len() <= 1 && played.iter().all(|it| wanted.starts_with(it)), "{story}");
        assert!(status != 0 || played == [wanted], "{story}");
    }
    (status, took)
}

#[test]
fn no_wrong_waveform_no_hang_and_no_lost_record() {
    let runs = std::env::var("CALC_HW_SOAK_RUNS").map_or(12, |text| text.parse().unwrap());
    let next = AtomicU64::new(0);
    let seeds = || std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
    let work = || seeds().take_while(|&seed| seed < runs).map(run_with_faults).collect::<Vec<_>>();
    let endings: Vec<_> = std::thread::scope(|scope| {
        let workers = [(); AT_ONCE].map(|()| scope.spawn(work));
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    let count = |status| endings.iter().filter(|ending| ending.0 == status).count();
    let longest = endings.iter().map(|ending| ending.1).max().unwrap();
    let (played, failed, interrupted) = (count(0), count(3), count(130));
    println!("{played} played, {failed} failed, {interrupted} interrupted; longest {longest:.1?}");
    assert!(failed > 0);
}
