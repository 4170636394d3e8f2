//! What the RF does when nothing goes wrong, and what is refused.

use super::*;
use crate::base::error::ErrorKind;

#[test]
fn every_shot_of_every_upload_plays_once_and_the_rf_never_stops() {
    let all: Vec<_> = Quirk::ALL.iter().map(|it| it.0).filter(|&it| it != "close-stops").collect();
    let uploads = [(0, 1), (1, 3), (2, 1), (3, 1), (4, 2), (5, 2)];
    for trigger in ["software", "external"] {
        for quirks in all.chunks(1).chain([&[][..], &all]) {
            let trial = Trial::new(&hardware(trigger), quirks);
            trial.run(&uploads).unwrap();
            assert_eq!(trial.levels(), expected(&uploads), "{trigger} {quirks:?}");
        }
    }
}

#[test]
fn the_last_level_lasts_for_the_hold() {
    for hold_ms in [0, 10, 60_000] {
        let mut hardware = hardware("software");
        hardware.hold = Duration::from_millis(hold_ms);
        let trial = Trial::new(&hardware, &[]);
        trial.run(&[(0, 2)]).unwrap();
        let levels = trial.timed_levels();
        let excess_us = levels[3].0 - levels[2].0 - hold_ms as f64 * 1e3 - ROW_US as f64;
        assert!((-1e-3..400.0).contains(&excess_us), "{excess_us}");
    }
}

#[test]
fn a_card_that_stops_at_closing_stays_open_for_the_hold() {
    let mut hardware = hardware("software");
    hardware.hold = Duration::from_millis(500);
    let trial = Trial::new(&hardware, &["close-stops"]);
    trial.run(&[(0, 1)]).unwrap();
    let [.., last, dark] = trial.timed_levels()[..] else { panic!() };
    assert_eq!((last.1, dark.1), (rows(0)[2], [0, 0]));
    assert!((500e3..510e3).contains(&(dark.0 - last.0)));
}

#[test]
fn only_an_edge_after_arming_plays_a_shot() {
    let trial = Trial::new(&hardware("external"), &["keeps-early-trigger"]);
    trial.bench.lab.borrow_mut().trigger_after = None;
    let mut rig = trial.rig().unwrap();
    rig.load(&program(0), 2).unwrap();
    rig.arm().unwrap();
    // The second edge comes during the shot, and this card keeps it.
    for _ in 0..2 {
        trial.card(SimulatedCard::trigger);
        trial.bench.sleep(Duration::from_millis(2));
    }
    let mut counted = Vec::new();
    let error = rig.play_counting(Duration::from_secs(1), |n| counted.push(n)).unwrap_err();
    assert!(error.to_string().contains("shot 2 of 2: no trigger came"), "{error}");
    assert_eq!(counted, [1]);
    assert_eq!(trial.levels(), [&rows(0)[..], &rows(0)[..1]].concat());
}

#[test]
fn a_card_that_is_playing_is_stopped_only_with_permission() {
    let mut trial = Trial::new(&hardware("software"), &[]);
    trial.run(&[(0, 1)]).and(trial.run(&[(1, 1)])).unwrap();
    assert_eq!(trial.levels(), expected(&[(0, 1), (1, 1)]));
    trial.card(|card| card.inject(&["left-running".parse().unwrap()]));
    trial.levels();
    let error = trial.run(&[(0, 1)]).unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("drops any atoms"));
    assert!(trial.levels().len() <= 1);
    trial.may_switch_off = true;
    trial.run(&[(0, 1)]).unwrap();
    assert!(trial.levels().ends_with(&[&[[0, 0]], &rows(0)[..]].concat()));
}

#[test]
fn a_card_that_a_killed_run_left_armed_is_taken_over_without_its_shot() {
    let trial = Trial::new(&hardware("external"), &[]);
    let mut rig = trial.rig().unwrap();
    rig.load(&program(0), 1).unwrap();
    rig.arm().unwrap();
    std::mem::forget(rig);
    trial.card(SimulatedCard::close);
    trial.run(&[(1, 1)]).unwrap();
    assert_eq!(trial.levels(), [&rows(0)[..1], &rows(1)].concat());
}

#[test]
fn a_shot_of_several_transfers_is_verified_to_its_end() {
    let mut program = program(0);
    program.tracks.iter_mut().for_each(|track| track.rows[1].ticks = 70_000);
    for quirks in [&[][..], &["reads-from-memory-start"]] {
        for fault in [None, Some("altered-row@DEFINE#4"), Some("lost-row@DEFINE#3")] {
            let trial = Trial::new(&hardware("software"), quirks);
            trial.card(|card| card.inject(&Vec::from_iter(fault.map(|it| it.parse().unwrap()))));
            let failure = trial.rig().unwrap().load(&program, 1).err().map(|it| it.to_string());
            assert_eq!(failure.is_some_and(|it| it.contains("verification")), fault.is_some());
            assert_eq!(trial.levels().is_empty(), fault.is_some());
        }
    }
}
