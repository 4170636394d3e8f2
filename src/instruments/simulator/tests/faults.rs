//! Every fault at every request, and a soak of random ones.
//!
//! The longer exchanges are sampled unless `CALC_HW_SOAK_RUNS` is set, which also sizes the soak.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::base::error::ErrorKind;
use crate::instruments::SafeLevel;
use crate::instruments::simulator::fault::FaultKind;

const FROM_THE_START: [FaultKind; 3] =
    [FaultKind::Busy, FaultKind::WrongInstrument, FaultKind::LeftRunning];

fn fault(kind: FaultKind, count: usize) -> Fault {
    Fault { kind, text: String::new(), count: count as u64 }
}

impl Trial {
    /// A generator does not acknowledge `*TRG`, so one that vanishes on the way goes unnoticed.
    /// TCP loses no single line, and nothing wrong is played.
    fn lost_bus_trigger(&self, run: &Run) -> bool {
        let heard = self.bench.lab.borrow_mut().unit(0).commands.take().unwrap_or_default();
        run.transcript.contains("*TRG") && !heard.iter().any(|it| it == b"*TRG")
    }
}

/// Runs with whatever has been injected, and holds the outcome to every promise about faults.
/// Returns whether the run failed.
fn survives(trial: &mut Trial, variant: u32) -> bool {
    let (program, before) = (program(&trial.hardware, variant), trial.levels.clone());
    trial.bench.lab.borrow_mut().unit(0).commands = Some(Vec::new());
    let run = trial.run(&program, 1);
    if let Err(error) = &run.outcome {
        let (message, story) = (error.to_string(), format!("{error}\n{}", run.transcript));
        assert!(run.took < Duration::from_secs(20), "{:?} {story}", run.took);
        match error.kind() {
            ErrorKind::Interrupted => {}
            kind => assert!(kind == ErrorKind::Instrument && error.help().is_some(), "{story}"),
        }
        let is_unknown = message.contains("unknown");
        for (tweezer, track) in program.tracks.iter().enumerate() {
            let shots = run.shots(tweezer);
            assert!(shots.len() <= 1, "{story}");
            assert!(shots.iter().all(|it| changes(track).starts_with(&it.changes)), "{story}");
            let (level, wired) = (trial.levels[tweezer], trial.hardware.tweezers[tweezer]);
            let is_safe = match wired.safe_level {
                SafeLevel::Hold => level != 0.0 || before[tweezer] == 0.0,
                SafeLevel::Off => level == 0.0,
                SafeLevel::Drive(drive) => level == (drive * f64::from(track.full_scale)).round(),
            };
            assert!(is_safe || is_unknown, "tweezer {tweezer} is at {level}: {story}");
            assert!(
                level == 0.0 || !message.contains(&format!("tweezer {} is off", tweezer + 1)),
                "{story}"
            );
        }
        let lab = trial.bench.lab.borrow();
        assert!(is_unknown || lab.units.iter().all(|it| !it.awaits_trigger()), "{story}");
    } else if !trial.lost_bus_trigger(&run) {
        run.assert_played_once(&program);
    }
    for instrument in &trial.hardware.instruments {
        let requests = run.requests(&instrument.name);
        let is_once_only =
            |it: &str| ["APPEND", ",START", "*TRG"].iter().any(|verb| it.contains(verb));
        assert!(!requests.windows(2).any(|it| it[0] == it[1] && is_once_only(it[0])));
        assert!(requests.iter().filter(|it| **it == "*TRG").count() <= 1);
    }
    recovers(trial, variant + 1);
    run.outcome.is_err()
}

/// Once the trouble has passed, the next run works without a power cycle.
fn recovers(trial: &mut Trial, variant: u32) {
    (0..trial.hardware.instruments.len()).for_each(|instrument| trial.inject(instrument, &[]));
    trial.bench.lab.borrow_mut().trigger_after = None;
    trial.bench.sleep(Duration::from_secs(10));
    trial.bench.lab.borrow_mut().trigger_after = ideal(&trial.hardware).trigger_after;
    let program = program(&trial.hardware, variant);
    trial.run(&program, 1).assert_played_once(&program);
}

fn long_soak() -> Option<u64> {
    std::env::var("CALC_HW_SOAK_RUNS").ok().map(|text| text.parse().unwrap())
}

/// A short test strikes every `stride`th request, and each kind of fault begins at another.
fn every_fault_at_every_request(
    hardware: &Hardware,
    instrument: usize,
    stride: usize,
    start: fn(&Hardware, &[&str]) -> Trial,
) {
    let name = &hardware.instruments[instrument].name;
    let length = start(hardware, &[]).run(&program(hardware, 0), 1).requests(name).len();
    let stride = if long_soak().is_some() { 1 } else { stride };
    for (index, (_, kind)) in FaultKind::NAMES.into_iter().enumerate() {
        let counts =
            if FROM_THE_START.contains(&kind) { 1..=1 } else { 1 + index % stride..=length };
        let failures = counts.step_by(stride).filter(|&count| {
            let mut trial = start(hardware, &[]);
            trial.inject(instrument, &[fault(kind, count)]);
            survives(&mut trial, 0)
        });
        assert_eq!(failures.count() == 0, kind == FaultKind::LeftRunning, "{kind:?}");
    }
}

#[test]
fn an_xrf_survives_every_fault_at_every_request() {
    every_fault_at_every_request(&hardware(XRF), 0, 1, Trial::new);
    every_fault_at_every_request(&hardware(XRF), 0, 1, Trial::lit);
    every_fault_at_every_request(&external(XRF), 0, 1, Trial::lit);
}

#[test]
fn a_generator_survives_every_fault_at_every_request() {
    every_fault_at_every_request(&hardware(AWG), 0, 7, Trial::lit);
}

#[test]
fn two_instruments_survive_every_fault_at_every_request_to_either() {
    (0..2)
        .for_each(|instrument| every_fault_at_every_request(&mixed(), instrument, 19, Trial::lit));
}

#[test]
fn an_interruption_at_any_time_leaves_the_safe_level() {
    for mut hardware in [hardware(XRF), external(XRF), hardware(AWG)] {
        hardware.tweezers[0].safe_level = SafeLevel::Drive(0.2);
        let length = Trial::lit(&hardware, &[]).run(&program(&hardware, 0), 1).took;
        let failures = (0..length.as_millis() as u64).filter(|&ms| {
            let mut trial = Trial::lit(&hardware, &[]);
            trial.interrupt_after = Some(Duration::from_millis(ms));
            survives(&mut trial, 0)
        });
        assert!(failures.count() > 50);
    }
}

#[test]
fn if_one_instrument_fails_to_load_none_plays() {
    for hardware in [hardware(THREE), mixed()] {
        for (index, instrument) in hardware.instruments.iter().enumerate() {
            let request = if instrument.make.name == "moglabs-xrf" { "APPEND" } else { "DAC BODY" };
            for kind in ["error", "lost-row", "altered-row", "dead", "drop"] {
                let mut trial = Trial::lit(&hardware, &[]);
                trial.inject(index, &[format!("{kind}@{request}").parse().unwrap()]);
                let run = trial.run(&program(&hardware, 0), 1);
                assert!(
                    run.outcome.is_err() && (0..3).all(|tweezer| run.shots(tweezer).is_empty())
                );
            }
        }
    }
}

#[test]
fn a_synchronised_pair_left_repeating_is_taken_over() {
    let (hardware, mut trial) = (hardware(XRF), Trial::lit(&hardware(XRF), &[]));
    let setup = "TABLE,SYNC,0 TABLE,RESTART,1,ON TABLE,RESTART,2,ON TABLE,SYNC,1 TABLE,ARM,2 ";
    trial.bench.lab.borrow_mut().unit(0).receive(setup.replace(' ', "\r\n").as_bytes());
    let run = trial.run(&program(&hardware, 0), 1);
    run.assert_played_once(&program(&hardware, 0));
    assert!(!run.blinked());
}

#[test]
fn a_fault_before_the_take_over_still_stops_a_table_left_running() {
    let mut trial = Trial::lit(&hardware(XRF), &[]);
    trial.inject(0, &["left-running", "error@LIMIT"].map(|it| it.parse().unwrap()));
    let error = trial.run(&program(&hardware(XRF), 0), 1).outcome.unwrap_err();
    assert!(error.to_string().contains("holds its level"), "{error}");
    let mut lab = trial.bench.lab.borrow_mut();
    let unit = lab.unit(0);
    unit.receive(b"TABLE,STATUS,1\r\nTABLE,STATUS,2\r\n");
    assert_eq!(unit.transmit(), b"STOPPED\r\nSTOPPED\r\n");
}

#[test]
fn a_safe_level_of_off_is_sent_even_if_a_stop_is_refused() {
    let mut hardware = hardware(XRF);
    hardware.tweezers[1].safe_level = SafeLevel::Off;
    let mut trial = Trial::lit(&hardware, &[]);
    trial.inject(0, &["noise@TABLE,ARM,1", "error@STOP"].map(|it| it.parse().unwrap()));
    assert!(trial.run(&program(&hardware, 0), 1).outcome.is_err());
    assert!(trial.levels[0] > 0.0 && trial.levels[1] == 0.0);
}

#[test]
fn only_an_undefined_query_is_done_without() {
    let (hardware, program) = (hardware(AWG), program(&hardware(AWG), 0));
    let run = Trial::new(&hardware, &["few-headers"]).run(&program, 1);
    run.assert_played_once(&program);
    assert_eq!(run.transcript.matches("mean is not verified").count(), 1);
    for fault in ["error@AVER", "silence@AVER", "late@AVER", "lost-request@AVER"] {
        let mut trial = Trial::lit(&hardware, &[]);
        trial.inject(0, &[fault.parse().unwrap()]);
        assert!(survives(&mut trial, 0), "{fault}");
    }
}

#[test]
fn an_interruption_while_a_query_goes_unanswered_still_restores_the_light() {
    let mut trial = Trial::lit(&hardware(AWG), &[]);
    trial.inject(0, &["silence@AVER".parse().unwrap()]);
    trial.interrupt_after = Some(Duration::from_secs(1));
    assert!(trial.run(&program(&hardware(AWG), 0), 1).outcome.is_err());
    assert!(trial.levels.iter().all(|&level| level > 0.0));
}

#[test]
fn errors_name_the_request_and_the_reply() {
    for (text, fault, words) in [
        (XRF, "error@APPEND#3", &["`TABLE,APPEND,1,80MHz,0x", "`ERR: Failed to write"][..]),
        (XRF, "half-reply@TABLE,ARM,2", &["`TABLE,ARM,2`", "unfinished reply `OK: CH2"]),
        (XRF, "altered-row@APPEND,1#3", &["`TABLE,HEXENTRY,1,3`", "`0x147AE148, 0x"]),
        (XRF, "wrong-instrument", &["`INFO`", "power supply", "unknown"]),
        (AWG, "error@VOLT:HIGH", &["`SOUR1:VOLT:HIGH 1.0", "-221"]),
        (AWG, "lost-row@DAC BODY2", &["2000 points of BODY2", "`+1999`"]),
        (AWG, "dead@DAC", &["`SOUR1:DATA:ARB:DAC FIRST1,#216`", "no reply", "unknown"]),
    ] {
        let mut trial = Trial::new(&hardware(text), &[]);
        trial.inject(0, &[fault.parse().unwrap()]);
        let message = trial.run(&program(&hardware(text), 0), 1).outcome.unwrap_err().to_string();
        assert!(words.iter().all(|it| message.contains(it)), "{message}");
    }
}

#[test]
fn a_generator_that_refuses_every_upload_gets_its_light_back() {
    let (hardware, mut trial) = (hardware(AWG), Trial::lit(&hardware(AWG), &[]));
    let faults: Vec<_> = (1..9).map(|n| format!("error@DAC#{n}").parse().unwrap()).collect();
    trial.inject(0, &faults);
    let program = program(&hardware, 0);
    assert!(trial.run(&program, 1).outcome.is_err());
    let starting = program.tracks.iter().map(|it| f64::from(it.rows[0].word));
    assert_eq!(trial.levels, starting.collect::<Vec<_>>());
}

#[test]
fn a_sync_error_does_not_block_the_safe_level() {
    let mut hardware = hardware(XRF);
    hardware.tweezers.iter_mut().for_each(|it| it.safe_level = SafeLevel::Drive(0.2));
    let mut trial = Trial::new(&hardware, &["sync-error"]);
    trial.inject(0, &["error@LIMIT".parse().unwrap()]);
    let run = trial.run(&program(&hardware, 0), 1);
    assert!(run.transcript.contains("ERR: Status") && run.outcome.is_err());
    assert_eq!(trial.levels, [3277.0; 2]);
}

#[test]
fn soak() {
    let runs = long_soak().unwrap_or(100);
    let mut failed = 0;
    for seed in 0..runs {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut hardware = rigs().choose(random).unwrap().clone();
        for tweezer in &mut hardware.tweezers {
            let levels = [SafeLevel::Hold, SafeLevel::Hold, SafeLevel::Off, SafeLevel::Drive(0.2)];
            tweezer.safe_level = *levels.choose(random).unwrap();
        }
        let quirks = open_points().into_iter();
        let quirks: Vec<_> = quirks.filter(|_| random.random_bool(0.3)).collect();
        let mut trial = if random.random() { Trial::lit } else { Trial::new }(&hardware, &quirks);
        for (index, instrument) in hardware.instruments.iter().enumerate() {
            let length = if instrument.make.name == "moglabs-xrf" { 90 } else { 250 };
            let faults: Vec<_> = (0..random.random_range(0..=3))
                .map(|_| {
                    fault(
                        FaultKind::NAMES.choose(random).unwrap().1,
                        random.random_range(1..length),
                    )
                })
                .collect();
            trial.inject(index, &faults);
        }
        trial.interrupt_after =
            random.random_bool(0.15).then(|| Duration::from_millis(random.random_range(0..400)));
        println!("seed {seed}");
        failed += u64::from(survives(&mut trial, random.random_range(0..8)));
    }
    println!("{failed} of {runs} runs ended in a fault");
    assert!(failed > runs / 2 && failed < runs);
}
