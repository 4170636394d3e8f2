use std::f64::consts::FRAC_1_SQRT_2;

use super::*;
use crate::control::compile::{Program, Row, Track};
use crate::physics::task::{Direction, Step};

/// Lines are parted by "; ".
fn read(lines: &str) -> Result<SequenceFile> {
    parse(&Source::of_text(&lines.replace("; ", "\n")))
}

fn task(lines: &str) -> Task {
    read(lines).unwrap().sequence.task
}

#[test]
fn names_and_numbers_are_read_as_people_type_them() {
    let plain = read("task = 'transfer'; atoms = 3; u_over_j = 4.5; [robust]; time = 0.02");
    let typed = read("Task = 'Transfer'; ATOMS = 3.0; U-over-J = '4,5'; [Robust]; time = '2 %'");
    assert_eq!(plain.unwrap(), typed.unwrap());
    assert_eq!(task("task = 'C-NOT'"), Task::Cnot);
    assert_eq!(
        task("task = 'transfer'; atoms = [3, 2, 3]; direction = 'Left to right'"),
        Task::Transfer { atoms: vec![2, 3], direction: Direction::LeftToRight }
    );
}

#[test]
fn states_are_normalised_and_start_on_the_right() {
    let Task::State { initial, target } = task("task = 'state'; target = [3, [0, 4]]") else {
        panic!("not a state");
    };
    assert_eq!(initial, [1.0.into(), 0.0.into()]);
    assert_eq!(target, [0.6.into(), num_complex::Complex64::new(0.0, 0.8)]);
}

#[test]
fn a_matrix_typed_to_a_few_digits_becomes_exactly_unitary() {
    let text = "task = 'unitary'; matrix = [[0.71, [0, 0.71]], [0.707, [0, -0.707]]]";
    let Task::Unitary { matrix } = task(text) else { panic!("not a unitary") };
    assert!((matrix[(0, 1)].im - FRAC_1_SQRT_2).abs() < 1e-15);
    assert!((matrix[(1, 0)].re - FRAC_1_SQRT_2).abs() < 1e-15);
}

#[test]
fn own_steps_take_times_with_and_without_a_unit() {
    let text = "task = 'steps'; target = [0, 1]; \
                steps = [{ tilt = -2, time = 1.5 }, { tilt = 0, time = '1,5 ms' }]";
    let sequence = read(text).unwrap().sequence;
    let times: Vec<_> = sequence.steps.unwrap().iter().map(|step| step.time).collect();
    assert_eq!(times, [WrittenTime::InverseJ(1.5), WrittenTime::Seconds(1.5e-3)]);
    assert!(matches!(sequence.task, Task::State { .. }));
}

#[test]
fn a_bias_is_a_tilt_in_hertz() {
    let text = "task = 'steps'; atoms = 1; steps = [{ bias = '-0.2 kHz', time = '1 ms' }]";
    let sequence = read(text).unwrap().sequence;
    let step = sequence.written_steps(4.0, 100.0).unwrap().unwrap()[0];
    assert!(step.tilt == -0.5 && (step.time - 0.628_318_5).abs() < 1e-7, "{step:?}");
    assert!(!sequence.states_task);
    assert!(read(&format!("{text}; goal = 'transfer'")).unwrap().sequence.states_task);
}

#[test]
fn the_best_trap_is_asked_for_by_name() {
    let sequence = read("task = 'cnot'; u_over_j = 'Best'").unwrap().sequence;
    assert!(sequence.seeks_best_trap && sequence.u_over_j.is_none());
}

#[test]
fn faults_are_refused_by_name_at_their_line() {
    for (text, expected) in [
        ("task = 'tranfser'", "line 1: `task`: unknown value"),
        ("task = 'noon'; atom = 3", "line 2: unknown key `atom`"),
        ("task = 'noon'; atoms = 3; Atoms = 3", "line 3: the key `Atoms` stands twice"),
        ("task = 'noon'; atoms = 2.5", "line 2: `atoms`: 2.5 is not a whole number"),
        ("task = 'noon'; atoms = 101", "line 2: `atoms`: 101 is over the limit"),
        ("task = 'noon'; atoms = 2; phase = 90", "line 3: `phase`: 90 needs a unit"),
        ("task = 'cnot'; atoms = 2", "line 2: `atoms`: the task \"cnot\" does not take"),
        ("task = 'cnot'; u_over_j = nan", "line 2: `u_over_j`: NaN is not a finite"),
        ("task = 'cnot'; u_over_j = 4,5", "line 2: `u_over_j`: not valid TOML"),
        ("task = 'state'; target = [0, [0, 0]]", "line 2: `target`: the state is zero"),
        ("task = 'state'; atoms = 2; target = [0, 1]", "line 3: `target`: 2 entries"),
        ("task = 'unitary'; matrix = [[1, 0], [0, 0.99]]", "not unitary: row 2 has length 0.99"),
        ("task = 'unitary'; matrix = [[1, 0], [1, 0]]", "not unitary: rows 1 and 2 overlap"),
        ("task = 'unitary'; matrix = [[1e99, 0], [0, 1]]", "not unitary"),
        ("task = 'steps'; atoms = 1; steps = [{ tilt = 0, time = -1 }]", "time`: -1 is negative"),
        ("task = 'steps'; atoms = 1; steps = [{ tilt = 0, time = 1, pair = 2 }]", "three wells"),
        ("task = 'steps'; atoms = 1; steps = [{ bias = 200, time = 1 }]", "200 needs a unit"),
        ("task = 'steps'; atoms = 1; steps = [{ bias = '1 Hz', tilt = 1, time = 1 }]", "only one"),
        ("task = 'steps'; atoms = 1; steps = [{ time = 1 }]", "tilt` is missing"),
        (
            "task = 'steps'; atoms = 1; u_over_j = 'best'; steps = [{ tilt = 0, time = 1 }]",
            "one trap",
        ),
        ("", "test.toml: `task` is missing"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.to_string().contains(expected), "{text}: {error}");
        assert!(error.help().is_some(), "{text}");
    }
}

#[test]
fn a_heap_of_tables_is_refused_before_it_fills_the_memory() {
    let text = format!("a = [{}]", format!("{{{}a = 1}},", "a.".repeat(70)).repeat(4000));
    assert!(read(&text).unwrap_err().to_string().contains("more than 200000"));
}

fn saved() -> Saved {
    let rows = vec![Row { word: 4321, ticks: 7 }, Row { word: 4567, ticks: 1200 }];
    Saved {
        program: Program::new(vec![
            Track {
                full_scale: 16383,
                tick: crate::control::compile::Tick::MICROSECOND,
                rows
            };
            2
        ]),
        calibration_checksum: "0123abcd".into(),
        waist_m: 1e-6 / 3.0,
        separation_m: 5e-7,
        depth_hz: 70e3,
        delivered_fidelity: Some(0.999_96),
    }
}

#[test]
fn every_task_reads_back_as_it_was_saved() {
    let steps = [Step { tilt: -2.0 / 3.0, time: 1e-7 / 3.0, pair: 1 }];
    for text in [
        "task = 'transfer'; atoms = [2, 3]; direction = 'left-to-right'; u_over_j = 4.1",
        "task = 'noon'; atoms = 3; phase = '33 deg'; [robust]; tilt = 0.07",
        "task = 'state'; initial = [0, 1]; target = [[0, -1], 0]; [light]; ramp = '0 s'; park = 5",
        "task = 'unitary'; matrix = [[0, [0, 1]], [1, 0]]",
        "task = 'cnot'; u_over_j = -4; [optimize]; fidelity = 0.99",
        "task = 'noon'; atoms = 1; u_over_j = 0",
        "task = 'steps'; atoms = 2; u_over_j = 0.01; steps = [{ tilt = 0, time = 1 }]",
        "task = 'transistor'; atoms = 2",
    ] {
        let sequence = read(text).unwrap().sequence;
        let back = read(&write(&sequence, &steps, Some(&saved()))).unwrap();
        assert_eq!(back.saved, Some(saved()));
        let step =
            back.sequence.steps.as_ref().unwrap()[0].at(sequence.u_over_j.unwrap_or(1.0), 1.0);
        assert!((step.tilt - steps[0].tilt).abs() < 1e-15 && step.time == steps[0].time);
        assert_eq!(Sequence { steps: sequence.steps.clone(), ..back.sequence }, sequence);
    }
}

#[test]
fn saved_words_are_refused_once_their_steps_are_edited() {
    let steps = [Step { tilt: 1.5, time: 2.0, pair: 1 }];
    let text = write(&Sequence::of(Task::Cnot), &steps, Some(&saved()));
    let error = read(&text.replace("tilt = 1.5", "tilt = 1.6")).unwrap_err();
    assert!(error.to_string().contains("`steps` has changed"), "{error}");
}

#[test]
fn a_stored_file_of_format_1_opens() {
    let text = include_str!("../../../tests/fixtures/saved-sequence-format-1.toml");
    assert_eq!(parse(&Source::of_text(text)).unwrap().saved, Some(saved()));
}
