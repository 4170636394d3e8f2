//! Every fault at every call, and a soak of random ones. `CALC_HW_SOAK_RUNS` makes both longer.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::base::error::ErrorKind;
use crate::instruments::SafeLevel;
use crate::instruments::simulator::{Fault, FaultKind};

const UPLOADS: [(u32, u64); 2] = [(0, 2), (1, 1)];
/// More than the calls that these uploads take.
const CALLS: u64 = 330;

fn long_soak() -> Option<u64> {
    std::env::var("CALC_HW_SOAK_RUNS").ok().map(|text| text.parse().unwrap())
}

/// Runs with `faults`, and holds the outcome to every promise. Returns whether the run failed.
fn survives(trial: &mut Trial, faults: &[Fault]) -> bool {
    trial.card(|card| card.inject(faults));
    let (before, began) = (trial.levels(), trial.bench.now());
    let outcome = trial.run(&UPLOADS);
    let (took, mut levels) = (trial.bench.now() - began, trial.levels());
    let story = format!("{faults:?} {outcome:?} {levels:?}");
    assert!(took < Duration::from_secs(10), "{story}");
    let is_among = |kinds: &[FaultKind]| faults.iter().any(|it| kinds.contains(&it.kind));
    let last = *levels.last().or(before.last()).unwrap_or(&[0, 0]);
    if is_among(&[FaultKind::LeftRunning]) {
        let first = levels.iter().position(|it| *it == rows(0)[0]).unwrap_or(levels.len());
        levels.drain(..first);
    }
    // Samples that are lost while the card plays cannot be seen.
    let is_checked = !is_among(&[FaultKind::LostRow]);
    let was_stopped = is_among(&[FaultKind::Drop]);
    let wanted = expected(&UPLOADS);
    let right = levels.iter().zip(&wanted).take_while(|(played, wanted)| played == wanted).count();
    match &outcome {
        Ok(()) => {
            // The card may have stopped after the last look at it.
            levels.pop_if(|last| *last == [0, 0] && was_stopped);
            assert!(levels == wanted || !is_checked, "{story}");
        }
        Err(error) => {
            let is_told = error.kind() == ErrorKind::Interrupted || error.help().is_some();
            let message = error.to_string();
            assert!(is_told && error.kind() != ErrorKind::Input, "{story}");
            let safe = |tone: usize| match trial.hardware.tweezers[tone].safe_level {
                SafeLevel::Hold => last[tone] > 0 || right == 0,
                SafeLevel::Off => last[tone] == 0,
                SafeLevel::Drive(drive) => f64::from(last[tone]) == drive * 1e3,
            };
            let is_known = !message.contains("unknown") && !message.contains("as it was found");
            assert!((safe(0) && safe(1)) || !is_known || !is_checked || was_stopped, "{story}");
            let most_other = if was_stopped { 3 } else { 1 };
            assert!(levels.len() - right <= most_other || !is_checked, "{story}");
            assert!(!message.contains("tweezer 1 is off") || last[0] == 0, "{story}");
        }
    }
    // Once the trouble has passed, the next run works without a power cycle.
    trial.card(|card| card.inject(&[]));
    *trial.bench.observer.borrow_mut() = Box::new(|_| ());
    trial.bench.sleep(Duration::from_secs(10));
    (trial.may_switch_off, trial.progress) = (true, Progress::default());
    trial.run(&[(2, 1)]).expect(&story);
    assert!(trial.levels().ends_with(&rows(2)), "{story}");
    outcome.is_err()
}

fn fault(kind: FaultKind, count: u64) -> Fault {
    Fault { kind, text: String::new(), count }
}

#[test]
fn the_card_survives_every_fault_at_every_call() {
    use FaultKind::*;
    let stride = if long_soak().is_some() { 1 } else { 5 };
    for trigger in ["software", "external"] {
        for (first, kind) in (1..).zip([Error, LostRequest, Noise, Dead, Late, Drop, AlteredRow]) {
            let failures = (1 + first % stride..CALLS).step_by(stride as usize).filter(|&count| {
                survives(&mut Trial::new(&hardware(trigger), &[]), &[fault(kind, count)])
            });
            assert!(failures.count() > 0, "{kind:?}");
        }
    }
}

#[test]
fn an_interruption_in_a_long_hold_reaches_the_safe_level_at_once() {
    let mut hardware = hardware("software");
    (hardware.hold, hardware.tweezers[1].safe_level) = (Duration::from_secs(60), SafeLevel::Off);
    let trial = Trial::new(&hardware, &[]);
    interrupt(&trial, Duration::from_secs(1));
    let error = trial.run(&[(0, 2)]).unwrap_err();
    assert!(error.to_string().contains("holds its level, tweezer 2 is off"), "{error}");
    assert!(trial.bench.now() < Duration::from_secs(2));
    assert_eq!(trial.levels().last(), Some(&[300, 0]));
}

fn interrupt(trial: &Trial, after: Duration) {
    let progress = trial.progress.clone();
    *trial.bench.observer.borrow_mut() = Box::new(move |lab| {
        if lab.now >= after {
            progress.interrupt();
        }
    });
}

#[test]
fn soak() {
    let runs = long_soak().unwrap_or(150);
    let failures = (0..runs).filter(|&seed| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut hardware = hardware(["software", "external"].choose(random).unwrap());
        for tweezer in &mut hardware.tweezers {
            let levels =
                [SafeLevel::Hold, SafeLevel::Hold, SafeLevel::Off, SafeLevel::Drive(0.125)];
            tweezer.safe_level = *levels.choose(random).unwrap();
        }
        let quirks = Quirk::ALL.iter().map(|it| it.0).filter(|&it| it != "close-stops");
        let quirks: Vec<_> = quirks.filter(|_| random.random_bool(0.3)).collect();
        let mut trial = Trial::new(&hardware, &quirks);
        trial.may_switch_off = true;
        let faults: Vec<_> = (0..random.random_range(0..=2))
            .map(|_| {
                fault(FaultKind::NAMES.choose(random).unwrap().1, random.random_range(1..CALLS))
            })
            .collect();
        if random.random_bool(0.3) {
            interrupt(&trial, Duration::from_micros(random.random_range(60_000..160_000)));
        }
        println!("seed {seed}");
        survives(&mut trial, &faults)
    });
    let failed = failures.count() as u64;
    println!("{failed} of {runs} runs ended in a fault");
    assert!(failed > runs / 4 && failed < runs);
}
