//! The samples of a sum of tones.
//!
//! Within a block, sin(φ + nω) = sin φ cos nω + cos φ sin nω, with cos nω and sin nω from tables,
//! so a sample takes a few single-precision products that the compiler vectorises. φ is kept in
//! double precision between blocks. What rounding to codes takes from each tone's amplitude is
//! measured, and added to the next block: a mean depth is then far finer than one code.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Stretch;
use crate::physics::trap::Deflector;

/// The code of drive 1.
const FULL_SCALE: f64 = i16::MAX as f64;
const LANES: usize = 8;
/// Samples in a block. Its tables stay in the first-level cache.
const BLOCK: usize = 512;
/// Adding this rounds a number to an integer, which is then the low bits of the sum.
const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
/// The most codes by which a block's amplitude makes up for earlier rounding.
const MAX_CORRECTION: f64 = 1.0;

pub(super) struct Synthesiser {
    tones: Vec<Tone>,
}

struct Tone {
    /// In cycles.
    phase: f64,
    /// The amplitude that rounding has withheld so far, in codes times samples.
    owed: f64,
    /// The cycles a sample that the tables are for.
    rate: f64,
    cos: [f32; BLOCK],
    sin: [f32; BLOCK],
    /// The present block of this tone, with amplitude 1.
    wave: [f32; BLOCK],
}

impl Synthesiser {
    pub fn new(tones: usize) -> Self {
        let tone = |phase_rad: &f64| Tone {
            phase: phase_rad / TAU,
            owed: 0.0,
            rate: f64::NAN,
            cos: [0.0; BLOCK],
            sin: [0.0; BLOCK],
            wave: [0.0; BLOCK],
        };
        Self { tones: Deflector::PHASES_RAD.iter().take(tones).map(tone).collect() }
    }

    pub fn play<E>(
        &mut self,
        stretch: &Stretch,
        sink: &mut impl FnMut(&[i16]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.tones.iter_mut().zip(&stretch.rates).for_each(|(tone, &rate)| tone.tune(rate));
        let mut codes = [0; BLOCK];
        for start in (0..stretch.samples).step_by(BLOCK) {
            let codes = &mut codes[..BLOCK.min(stretch.samples - start)];
            self.block(&stretch.drives, codes);
            sink(codes)?;
        }
        Ok(())
    }

    fn block(&mut self, drives: &[f64], codes: &mut [i16]) {
        let count = codes.len();
        let mut sum = [0.0_f32; BLOCK];
        for (tone, drive) in self.tones.iter_mut().zip(drives) {
            let wanted = drive * FULL_SCALE;
            let correction = (tone.owed / BLOCK as f64).clamp(-MAX_CORRECTION, MAX_CORRECTION);
            let amplitude = (wanted + correction) as f32;
            tone.owed += (wanted - f64::from(amplitude)) * count as f64;
            tone.add(amplitude, &mut sum[..count]);
        }
        // From here on, `sum` is what rounding takes away.
        for (sum, code) in sum.iter_mut().zip(codes) {
            let shifted = *sum + ROUNDER;
            *code = shifted.to_bits() as i16;
            *sum -= shifted - ROUNDER;
        }
        let whole_lanes = count.next_multiple_of(LANES);
        for tone in &mut self.tones {
            tone.owed += 2.0 * f64::from(dot(&sum[..whole_lanes], &tone.wave[..whole_lanes]));
        }
    }
}

impl Tone {
    fn tune(&mut self, rate: f64) {
        if rate == self.rate {
            return;
        }
        self.rate = rate;
        let (mut phasor, step) = (Complex64::ONE, Complex64::cis(TAU * rate));
        for (cos, sin) in self.cos.iter_mut().zip(&mut self.sin) {
            (*cos, *sin) = (phasor.re as f32, phasor.im as f32);
            phasor *= step;
        }
    }

    /// Adds the tone's next samples to `sum`.
    fn add(&mut self, amplitude: f32, sum: &mut [f32]) {
        let (sin_phase, cos_phase) = (TAU * self.phase).sin_cos();
        let (sin_phase, cos_phase) = (sin_phase as f32, cos_phase as f32);
        self.phase = (self.phase + self.rate * sum.len() as f64).fract();
        let tables = self.cos.iter().zip(&self.sin);
        for ((sum, wave), (cos, sin)) in sum.iter_mut().zip(&mut self.wave).zip(tables) {
            *wave = sin_phase * cos + cos_phase * sin;
            *sum += amplitude * *wave;
        }
    }
}

/// The scalar product, summed in separate lanes so that it vectorises.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum()
}
