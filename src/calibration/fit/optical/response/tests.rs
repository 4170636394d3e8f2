use super::*;
use crate::calibration::fit::optical::trials::{assert_honest, noise, parameter};

const US: f64 = 1e-6;

/// An edge that starts at 1 µs and takes 0.5 µs from 10 to 90 %.
fn exponential(time: f64) -> f64 {
    1.0 - (-(time - US).max(0.0) * 9f64.ln() / (0.5 * US)).exp()
}

fn gaussian(time: f64) -> f64 {
    0.5 * libm::erfc(-(time - 2.0 * US) * 1.812_388 / (0.5 * US))
}

/// Neither of these is among the shapes that are fitted.
fn logistic(time: f64) -> f64 {
    1.0 / (1.0 + (-(time - 2.0 * US) * 81f64.ln() / (0.5 * US)).exp())
}

fn slow_tail(time: f64) -> f64 {
    0.8 * exponential(US + 4.0 * (time - US)) + 0.2 * exponential(US + 0.5 * (time - US))
}

fn recording(steps: usize, mut light: impl FnMut(f64) -> f64) -> Recording {
    let times_s: Vec<f64> = grid([-2.0 * US, 10.0 * US], steps).collect();
    let light = times_s.iter().map(|&time| light(time)).collect();
    Recording {
        label: String::new(),
        name: "trace".into(),
        times_s,
        light,
        step: Step::At { seconds: 0.0 },
    }
}

fn fitted(recording: Recording) -> Fit {
    fit(&[recording], 0).unwrap()
}

#[track_caller]
fn assert_rise(fit: &Fit, truth: f64, tolerance: f64) {
    let found = parameter(fit, "rise_time").value;
    assert!((found / truth - 1.0).abs() < tolerance, "{found} by {}, not {truth}", fit.model);
    assert_eq!(fit.objections, [""; 0]);
}

#[test]
fn error_bars_are_honest() {
    let truths = [("rise_time", 0.5 * US), ("delay", US)];
    let white = |shape: fn(f64) -> f64| {
        move |seed| {
            let mut noise = noise(seed);
            fitted(recording(500, |time| 0.1 + shape(time) + 0.02 * noise()))
        }
    };
    assert_honest("exponential edge", &truths, white(exponential));
    assert_honest("error-function edge", &truths[..1], white(gaussian));
    assert_honest("exponential edge, filtered noise", &truths, |seed| {
        let (mut noise, mut held) = (noise(seed), 0.0);
        fitted(recording(700, |time| {
            held = 0.6 * held + 0.01 * noise();
            exponential(time) + held
        }))
    });
}

#[test]
fn any_shape_gives_its_own_ten_to_ninety_time() {
    for shape in [exponential, gaussian, logistic, slow_tail] {
        let crossing =
            |share| shapes::first_crossing(|t| shape(t * US) - share, grid([0.0, 9.0], 900)) * US;
        let truth = crossing(0.9) - crossing(0.1);
        assert_rise(&fitted(recording(3000, shape)), truth, 0.005);
        let mut noise = noise(1);
        assert_rise(&fitted(recording(3000, |time| shape(time) + 0.003 * noise())), truth, 0.03);
    }
}

#[test]
fn pulses_falls_and_negative_signals_give_the_same_time() {
    let pulse = |time: f64| exponential(time) - exponential(US + 0.5 * (time - 5.0 * US));
    let fit = fitted(recording(1000, pulse));
    assert_rise(&fit, 0.5 * US, 1e-4);
    assert!((parameter(&fit, "fall_time").value / US - 1.0).abs() < 1e-3);
    assert_rise(&fitted(recording(1000, |time| -pulse(time))), 0.5 * US, 1e-4);
    assert_rise(&fitted(recording(1000, |time| 1.0 - exponential(time))), 0.5 * US, 1e-4);
}

#[test]
fn a_faint_edge_is_found_in_a_long_trace_with_glitches() {
    let mut noise = noise(2);
    let mut recording = recording(300_000, |time| exponential(time) + 0.5 * noise());
    (1..30).for_each(|i| recording.light[i * 10_000] = 90.0);
    assert_rise(&fitted(recording), 0.5 * US, 0.06);
}

#[test]
fn the_delay_is_stored_only_when_the_step_is_known() {
    let delay_after = |step| {
        let fit = fitted(Recording { step, ..recording(1200, exponential) });
        fit.changes.iter().find_map(|change| match change {
            Change::Delay { seconds, .. } => Some((seconds / US * 100.0).round()),
            _ => None,
        })
    };
    let drive = recording(1200, |time| f64::from(time > 0.305 * US)).light;
    assert_eq!(delay_after(Step::Unknown), None);
    assert_eq!(delay_after(Step::At { seconds: 0.25 * US }), Some(75.0));
    assert!(delay_after(Step::Recorded(drive)).is_some_and(|delay| (69.0..=70.0).contains(&delay)));
}

#[test]
fn what_is_no_resolved_step_is_refused() {
    let shapes: [fn(f64) -> f64; 5] = [
        |_| 0.0,
        |t| t / US,
        |t| (t / US * 2.0).sin(),
        |t| f64::from(t > US),
        |t| exponential(US + t / 40.0),
    ];
    for (seed, shape) in (0..50).zip(shapes.into_iter().cycle()) {
        let mut noise = noise(seed);
        let outcome = fit(&[recording(600, |time| shape(time) + 0.01 * noise())], 0);
        assert!(outcome.is_err() || !outcome.unwrap().objections.is_empty(), "{seed}");
    }
    let mut noise = noise(0);
    let clipped = fitted(recording(600, |time| (exponential(time) + 0.01 * noise()).min(0.8)));
    assert!(clipped.objections.iter().any(|objection| objection.contains("cut off")));
}

#[test]
fn a_train_of_pulses_counts_only_if_the_light_rests_between_its_edges() {
    let train = |period: f64, shape: &dyn Fn(f64) -> f64| {
        let mut noise = noise(3);
        fit(
            &[recording(3000, |time| shape((time / US / period).rem_euclid(1.0)) + 0.01 * noise())],
            0,
        )
    };
    let square = |phase: f64| {
        exponential(US + 4.0 * US * phase) - exponential(US + 4.0 * US * (phase - 0.5))
    };
    assert_rise(&train(4.0, &square).unwrap(), 0.5 * US, 0.03);
    let turn = std::f64::consts::TAU;
    let restless: [&dyn Fn(f64) -> f64; 3] = [
        &|phase| (turn * phase).sin() + 0.35 * (2.0 * turn * phase + 1.0).sin(),
        &|phase| (12.0 * phase).min(1.0) - phase,
        &|phase| (0.5 * turn * phase).sin(),
    ];
    for (i, shape) in restless.into_iter().enumerate() {
        let outcome = train(1.5, shape);
        assert!(outcome.is_err() || !outcome.unwrap().objections.is_empty(), "{i}");
    }
}
