//! The one-sided spectral density of evenly spaced readings, by Welch's method.
//!
//! Half-overlapping segments lose their linear trend and get a Hann window w. Then
//! S(f) = 2 Δt ⟨|Σ w x e^(−2πi f t)|²⟩ / Σ w², averaged in bands of ten to a decade.

use std::f64::consts::PI;

use num_complex::Complex64;
use rustfft::algorithm::Radix4;
use rustfft::{Fft, FftDirection};

const SEGMENTS: [usize; 2] = [16, 1 << 21];
const BAND_RATIO: f64 = 1.259;
/// A band averages at least this many values, which fixes it to about 1 dB.
const LEAST_AVERAGES: usize = 30;

#[derive(Debug, Clone, Copy)]
pub(super) struct Band {
    pub edges_hz: [f64; 2],
    /// In 1/Hz.
    pub density: f64,
    pub relative_sigma: f64,
}

impl Band {
    pub fn centre_hz(&self) -> f64 {
        (self.edges_hz[0] * self.edges_hz[1]).sqrt()
    }
}

/// The bands of `count` readings, rising; none if they are too few.
pub(super) fn bands(count: usize, interval_s: f64, reading: impl Fn(usize) -> f64) -> Vec<Band> {
    if count < 4 * SEGMENTS[0] {
        return Vec::new();
    }
    let length = (1 << (count / 4).ilog2()).min(SEGMENTS[1]);
    let window: Vec<f64> =
        (0..length).map(|i| (PI * i as f64 / length as f64).sin().powi(2)).collect();
    let fft = Radix4::new(length, FftDirection::Forward);
    let from_middle = |i: usize| i as f64 - (length - 1) as f64 / 2.0;
    let spread: f64 = (0..length).map(|i| from_middle(i).powi(2)).sum();
    let (mut power, mut segments) = (vec![0.0; length / 2], 0);
    for start in (0..=count - length).step_by(length / 2) {
        let mut segment: Vec<Complex64> =
            (start..start + length).map(|i| reading(i).into()).collect();
        let mean = segment.iter().map(|x| x.re).sum::<f64>() / length as f64;
        let slope =
            segment.iter().enumerate().map(|(i, x)| x.re * from_middle(i)).sum::<f64>() / spread;
        for (i, x) in segment.iter_mut().enumerate() {
            x.re = (x.re - mean - slope * from_middle(i)) * window[i];
        }
        fft.process(&mut segment);
        power.iter_mut().zip(&segment).for_each(|(sum, x)| *sum += x.norm_sqr());
        segments += 1;
    }
    let scale = 2.0 * interval_s / segments as f64 / window.iter().map(|w| w * w).sum::<f64>();
    let least = LEAST_AVERAGES.div_ceil(segments);
    // Taking out the trend spoils the two lowest frequencies.
    let (mut bands, mut first) = (Vec::new(), 2);
    while first < power.len() {
        let end = ((first as f64 * BAND_RATIO) as usize).max(first + least);
        let end = if end + least > power.len() { power.len() } else { end };
        let width = (end - first) as f64;
        bands.push(Band {
            edges_hz: [first, end].map(|bin| (bin as f64 - 0.5) / (length as f64 * interval_s)),
            density: scale * power[first..end].iter().sum::<f64>() / width,
            // The window makes neighbouring frequencies share half of their noise.
            relative_sigma: (2.0 / (width + 1.0) / segments as f64).sqrt(),
        });
        first = end;
    }
    bands
}

/// Points between which a power law follows the bands. Where the density jumps, as at a narrow
/// line, they make a step, since a slope would lose most of the line's power.
pub(super) fn points(bands: &[Band]) -> Vec<(f64, f64)> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for band in bands {
        if let Some(&(_, below)) =
            points.last().filter(|last| !(0.4..2.5).contains(&(last.1 / band.density)))
        {
            points.extend([
                (0.998 * band.edges_hz[0], below),
                (1.002 * band.edges_hz[0], band.density),
            ]);
        }
        points.push((band.centre_hz(), band.density));
    }
    points.dedup_by(|next, last| next.0 <= 1.001 * last.0);
    points
}

/// The points of `new`, and those of `old` that lie beyond its ends.
pub(super) fn spliced(old: &[(f64, f64)], new: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    let (Some(&(low, _)), Some(&(high, _))) = (new.first(), new.last()) else {
        return old.to_vec();
    };
    let below = old.iter().copied().filter(|point| point.0 < 0.9 * low);
    below.chain(new).chain(old.iter().copied().filter(|point| point.0 > 1.1 * high)).collect()
}
