//! What the light does when nothing goes wrong, and what is refused.

use super::*;
use crate::base::error::{Error, ErrorKind};
use crate::instruments::simulator::{connect, scripts};

fn has_only_xrfs(hardware: &Hardware) -> bool {
    hardware.instruments.iter().all(|it| it.make.name == "moglabs-xrf")
}

#[test]
fn the_program_plays_exactly_whichever_way_an_open_point_falls() {
    let all = open_points();
    for hardware in rigs() {
        for quirks in all.chunks(1).chain([&[][..], &all]) {
            let mut trial = Trial::new(&hardware, quirks);
            for variant in 0..2 {
                let program = program(&hardware, variant);
                let run = trial.run(&program, 1);
                run.assert_played_once(&program);
                assert!(!(has_only_xrfs(&hardware) && run.blinked()), "{quirks:?}");
            }
        }
    }
}

#[test]
fn a_phase_reset_under_sync_would_blink_and_a_shared_trigger_avoids_sync() {
    for (hardware, blinks) in
        [(hardware(XRF), true), (unsynchronised(), false), (hardware(THREE), false)]
    {
        let mut trial = Trial::lit(&hardware, &["sync-resets-phase"]);
        assert_eq!(trial.run(&program(&hardware, 0), 1).blinked(), blinks);
    }
}

#[test]
fn a_level_that_the_generator_cannot_reach_is_reported_as_it_is_held() {
    let mut hardware = hardware(AWG);
    let program = program(&hardware, 0);
    // The ceiling of 254.17 mV is rounded up, and that of 254.14 mV down.
    for (ceiling, is_exact) in [(16_657, true), (16_655, false)] {
        let mut program = program.clone();
        program.tracks[0].rows[2].word = ceiling;
        hardware.tweezers[0].max_drive = (f64::from(ceiling) + 0.1) / 65535.0;
        let run = Trial::new(&hardware, &["coarse-levels"]).run(&program, 1);
        let held = run.outcome.clone().unwrap().0;
        assert_eq!(held == program, is_exact);
        run.assert_played_once(&held);
    }
}

#[test]
fn a_generator_has_the_same_levels_for_every_waveform_or_warns() {
    let hardware = hardware(AWG);
    let mut trial = Trial::new(&hardware, &["amplitude-is-data-span"]);
    let mut levels = |variant, shots| {
        let program = program(&hardware, variant);
        let run = trial.run(&program, shots);
        let played = run.shots(0).into_iter().map(|shot| shot.changes);
        let right = played.filter(|it| it.starts_with(&changes(&program.tracks[0])));
        assert_eq!(right.count() as u64, shots);
        let sent = run.requests("awg").into_iter().filter(|it| it.contains(":VOLT:"));
        (sent.collect::<Vec<_>>().join(";"), run.warnings.contains("analog errors"))
    };
    let usual = levels(0, 1);
    assert!(usual.0.contains("VOLT:HIGH 1.0") && !usual.1);
    assert_eq!([levels(1, 1), levels(2, 3), levels(3, 255)], [(); 3].map(|()| usual.clone()));
    assert!(levels(4, 256).1);
}

#[test]
fn one_channel_of_a_generator_is_freed_of_modulation_and_the_other_is_spared() {
    let (hardware, mut trial) = (mixed(), Trial::new(&mixed(), &[]));
    trial.inject(1, &["left-running".parse().unwrap()]);
    trial.run(&program(&hardware, 0), 1).assert_played_once(&program(&hardware, 0));
    let mut lab = trial.bench.lab.borrow_mut();
    lab.unit(1).receive(b"OUTP2?;:SOUR2:SUM:STAT?\n");
    assert_eq!(lab.unit(1).transmit(), b"1;ON\n");
}

#[test]
fn tables_of_the_greatest_length_play_exactly() {
    for (hardware, rows) in [(hardware(XRF), 8191), (hardware(AWG), 100_000)] {
        let mut program = program(&hardware, 0);
        let word = program.tracks[0].rows[0].word;
        program.tracks[0].rows = (0..rows).map(|n| Row { word: word + n % 2, ticks: 2 }).collect();
        let row = Row { ticks: rows.into(), ..program.tracks[1].rows[0] };
        program.tracks[1].rows = vec![row, Row { word, ..row }];
        Trial::new(&hardware, &[]).run(&program, 1).assert_played_once(&program);
    }
}

#[test]
fn a_range_below_the_smallest_amplitude_is_still_exact() {
    for words in [[20_000, 20_003, 19_999], [1, 2, 3], [65_535, 65_534, 65_535]] {
        let rows = words.map(|word| Row { word, ticks: 2 }).to_vec();
        let program =
            Program::new(vec![Track { full_scale: 65535, tick: Tick::MICROSECOND, rows }; 2]);
        for quirks in [&[][..], &["amplitude-is-data-span", "model33600"]] {
            Trial::new(&hardware(AWG), quirks).run(&program, 1).assert_played_once(&program);
        }
    }
}

#[test]
fn both_end_codes_and_the_largest_voltages_arrive() {
    for (from, to) in
        [("\"1 V\"", "\"5 V\""), ("\"1 V\"\nload = \"50 ohm\"", "\"10 V\"\nload = \"high\"")]
    {
        let rows = [1, 65_535, 1].map(|word| Row { word, ticks: 5 }).to_vec();
        let program =
            Program::new(vec![Track { full_scale: 65535, tick: Tick::MICROSECOND, rows }; 2]);
        Trial::new(&hardware(&AWG.replace(from, to)), &[])
            .run(&program, 1)
            .assert_played_once(&program);
    }
}

#[test]
fn many_shots_are_uploaded_once_and_return_without_a_blink() {
    for hardware in
        rigs().into_iter().filter(|it| it.instruments[0].make.reports_triggers || !it.is_external())
    {
        let (program, quirks) = (program(&hardware, 0), ["sequence-stops"]);
        let run = Trial::new(&hardware, &quirks).run(&program, 20);
        assert_eq!(run.outcome.clone().unwrap(), (program.clone(), Played::All));
        assert!(!run.blinked());
        for (tweezer, track) in program.tracks.iter().enumerate() {
            let (first, shots) = (track.rows[0].word, run.shots(tweezer));
            let wanted = [changes(track), vec![(track.ticks() + 10_000, first)]].concat();
            assert_eq!(shots.len(), 20);
            assert!(
                shots.iter().all(|it| it.changes == wanted && it.level_before == f64::from(first))
            );
        }
        assert!(
            run.transcript.matches("APPEND").count() + run.transcript.matches(":DAC").count() < 20
        );
    }
}

#[test]
fn a_word_above_limit_is_refused_before_anything_changes() {
    let mut program = program(&hardware(XRF), 0);
    program.tracks[1].rows[2].word = 0x2001;
    let run = Trial::new(&hardware(XRF), &["clips-to-limit"]).run(&program, 1);
    assert!(run.outcome.clone().unwrap_err().to_string().contains("0x2001, above its LIMIT"));
    assert!(!run.transcript.contains("< OK"), "{}", run.transcript);
}

#[test]
fn lit_outputs_of_a_generator_go_off_only_with_permission() {
    let hardware = mixed();
    let mut trial = Trial::new(&hardware, &[]);
    trial.may_switch_off = false;
    trial.run(&program(&hardware, 0), 1).outcome.unwrap();
    let run = trial.run(&program(&hardware, 1), 1);
    let error = run.outcome.unwrap_err();
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains("drops any atoms"));
    assert!(run.light.iter().all(|light| light.len() == 1));
}

#[test]
fn one_connection_plays_many_programs_and_a_dropped_rig_disarms() {
    for hardware in rigs() {
        let trial = Trial::new(&hardware, &[]);
        let mut rig = trial.bench.rig(&hardware, Setup::new(&Progress::default())).unwrap();
        for variant in 0..3 {
            let program = program(&hardware, variant);
            assert_eq!(rig.load(&program, 1 + u64::from(variant % 2)).unwrap(), program);
            rig.arm().unwrap();
            rig.play(Duration::from_secs(1)).unwrap();
        }
        rig.load(&program(&hardware, 0), 1).unwrap();
        trial.bench.lab.borrow_mut().trigger_after = None;
        rig.arm().unwrap();
        drop(rig);
        assert!(trial.bench.lab.borrow().units.iter().all(|it| !it.awaits_trigger()));
    }
}

#[test]
fn nothing_is_armed_before_a_load_or_after_a_failure() {
    let hardware = hardware(XRF);
    let rig = || connect(&hardware, Setup::new(&Progress::default())).unwrap();
    assert!(rig().arm().is_err());
    let mut failed = rig();
    failed.load(&program(&hardware, 0), 1).unwrap();
    assert!(
        failed.fail(Error::instrument("the camera failed")).to_string().contains("holds its level")
    );
    assert!(failed.arm().is_err());
}

#[test]
fn a_script_replayed_by_hand_plays_the_program() {
    for hardware in [hardware(XRF), hardware(AWG)] {
        let program = program(&hardware, 0);
        let [script] = &scripts(&hardware, &program).unwrap()[..] else { panic!() };
        let mut trial = Trial::new(&hardware, &[]);
        let mut samples = Vec::new();
        for line in str::from_utf8(&script.bytes).unwrap().split_inclusive('\n') {
            let mut lab = trial.bench.lab.borrow_mut();
            lab.unit(0).receive(line.as_bytes());
            assert!(!lab.unit(0).transmit().starts_with(b"ERR"), "{line}");
            let later = lab.now + Duration::from_millis(5);
            lab.advance(later);
            samples.extend(lab.take_samples());
        }
        let light = (0..2).map(|tweezer| trial.trace(tweezer, &samples)).collect();
        let outcome = Ok((program.clone(), Played::All));
        Run {
            outcome,
            transcript: String::new(),
            warnings: String::new(),
            took: Duration::ZERO,
            light,
        }
        .assert_played_once(&program);
    }
}
