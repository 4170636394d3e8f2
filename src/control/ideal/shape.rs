//! A sequence's length, and ways to recut it.

use crate::physics::task::Step;

/// In 1/J.
pub(crate) fn duration(steps: &[Step]) -> f64 {
    steps.iter().map(|step| step.time).sum()
}

/// Exactly `count` steps in the same time: the longest are split, or the shortest pairs joined.
pub(crate) fn recut(steps: &[Step], count: usize) -> Vec<Step> {
    let mut steps = steps.to_vec();
    while steps.len() > count.max(1) {
        let joint = |i: usize| steps[i].time + steps[i + 1].time;
        let i = (0..steps.len() - 1).min_by(|&a, &b| joint(a).total_cmp(&joint(b))).unwrap_or(0);
        let (time, second) = (joint(i), steps.remove(i + 1));
        steps[i].tilt += (second.tilt - steps[i].tilt) * second.time / time.max(f64::MIN_POSITIVE);
        steps[i].time = time;
    }
    let mut pieces = vec![1; steps.len()];
    for _ in steps.len()..count {
        let piece = |i: usize| steps[i].time / pieces[i] as f64;
        if let Some(i) = (0..steps.len()).max_by(|&a, &b| piece(a).total_cmp(&piece(b))) {
            pieces[i] += 1;
        }
    }
    let split = |(step, pieces): (&Step, usize)| {
        std::iter::repeat_n(Step { time: step.time / pieces as f64, ..*step }, pieces)
    };
    steps.iter().zip(pieces).flat_map(split).collect()
}

pub(super) fn stretched(steps: &[Step], factor: f64) -> Vec<Step> {
    steps.iter().map(|step| Step { time: step.time * factor, ..*step }).collect()
}

pub(super) fn tilted(steps: &[Step], factor: f64) -> Vec<Step> {
    steps.iter().map(|step| Step { tilt: step.tilt * factor, ..*step }).collect()
}

/// The steps up to half the duration.
pub(super) fn first_half(steps: &[Step]) -> Vec<Step> {
    let whole = duration(steps);
    let mut left = whole / 2.0;
    let take = |step: &Step| {
        let time = step.time.min(left);
        left -= time;
        (time + left >= 1e-9 * whole).then_some(Step { time, ..*step })
    };
    steps.iter().map_while(take).collect()
}

/// `half`, then the same backwards with opposite tilts.
pub(super) fn with_mirror_image(half: &[Step]) -> Vec<Step> {
    let image = half.iter().rev().map(|step| Step { tilt: -step.tilt, ..*step });
    half.iter().copied().chain(image).collect()
}

/// The same evolution without empty steps, and with equal neighbours joined. One step remains.
pub(super) fn tidied(steps: &[Step]) -> Vec<Step> {
    let mut tidy: Vec<Step> = Vec::new();
    for step in steps.iter().filter(|step| step.time > 0.0) {
        match tidy.last_mut() {
            Some(last) if last.tilt == step.tilt => last.time += step.time,
            _ => tidy.push(*step),
        }
    }
    if tidy.is_empty() { steps[..1].to_vec() } else { tidy }
}
