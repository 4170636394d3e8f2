//! Triggers that come early, late, in part or not at all.

use super::*;

#[test]
fn a_software_trigger_after_darkness_is_warned_of() {
    for (hardware, warns) in
        [(hardware(AWG), [true; 2]), (hardware(XRF), [true, false]), (external(AWG), [false; 2])]
    {
        let mut trial = Trial::new(&hardware, &[]);
        let warned =
            [0, 1].map(|n| trial.run(&program(&hardware, n), 1).warnings.contains("no atom"));
        assert_eq!(warned, warns);
    }
}

#[test]
fn a_table_that_is_stopped_before_its_trigger_is_no_shot() {
    let (hardware, trial) = (external(XRF), Trial::new(&external(XRF), &[]));
    let mut rig = trial.bench.rig(&hardware, Setup::new(&Progress::default())).unwrap();
    rig.load(&program(&hardware, 0), 1).unwrap();
    rig.arm().unwrap();
    trial.bench.lab.borrow_mut().unit(0).device.handle(b"TABLE,STOP,1");
    trial.bench.lab.borrow_mut().unit(0).device.handle(b"TABLE,STOP,2");
    let error = rig.play(Duration::from_secs(1)).unwrap_err();
    assert!(error.to_string().contains("stopped before") && rig.shots_played() == 0, "{error}");
    let unclear = Trial::new(&hardware, &["ends-stopped"]).run(&program(&hardware, 0), 1);
    assert!(unclear.warnings.contains("would be counted"));
}

#[test]
fn an_edge_at_any_moment_of_arming_plays_all_tweezers_or_fails_the_run() {
    for hardware in [mixed(), hardware(THREE), unsynchronised()] {
        let program = program(&hardware, 0);
        let length = Trial::lit(&hardware, &[]).run(&program, 1).took;
        let failures = (20..50).filter(|&ms| {
            let mut trial = Trial::lit(&hardware, &[]);
            trial.stray_edge_after = Some(length - Duration::from_millis(ms));
            let run = trial.run(&program, 1);
            run.outcome.iter().for_each(|_| run.assert_played_once(&program));
            run.outcome.is_err()
        });
        assert!((1..15).contains(&failures.count()) || hardware.instruments.len() == 1);
    }
}

#[test]
fn a_generator_alone_does_not_claim_to_have_seen_its_trigger() {
    let run = Trial::new(&external(AWG), &[]).run(&program(&external(AWG), 0), 3);
    assert_eq!(run.outcome.unwrap().1, Played::LeftArmed);
}

#[test]
fn a_trigger_that_never_comes_ends_the_run_disarmed_and_lit() {
    for hardware in [external(XRF), mixed()] {
        let mut trial = Trial::lit(&hardware, &[]);
        trial.bench.lab.borrow_mut().trigger_after = None;
        let error = trial.run(&program(&hardware, 0), 1).outcome.unwrap_err();
        assert!(error.to_string().contains("no trigger came"), "{error}");
        assert!(trial.bench.lab.borrow().units.iter().all(|it| !it.awaits_trigger()));
        assert!(trial.levels.iter().all(|&level| level > 0.0));
    }
}

#[test]
fn a_trigger_that_reaches_one_instrument_only_is_reported() {
    let hardware = hardware(THREE);
    let trial = Trial::new(&hardware, &[]);
    trial.bench.lab.borrow_mut().trigger_after = None;
    let mut rig = trial.bench.rig(&hardware, Setup::new(&Progress::default())).unwrap();
    rig.load(&program(&hardware, 0), 1).unwrap();
    rig.arm().unwrap();
    trial.bench.lab.borrow_mut().units[0].trigger();
    let error = rig.play(Duration::from_secs(60)).unwrap_err();
    assert!(error.to_string().contains("tweezer 3 did not start"), "{error}");
}
