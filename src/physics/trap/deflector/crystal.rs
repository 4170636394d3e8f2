//! How tones share the light: the coupled-mode theory of a Bragg cell.
//!
//! A tone of angle aₖ alone diffracts the share sin² aₖ. Together the tones diffract the field
//! z sin|z| / |z|, with z = Σ aₖ exp(iθₖ), and the beams are its Fourier components in the phases
//! θₖ. The trapezoid rule gives those, and Newton's method the angles for wanted shares.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::LazyLock;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::Deflector;

/// Points in one beat. The field's harmonics fall off like Bessel functions, so few are needed.
const POINTS: usize = 24;
/// Of these points, every third serves for the slow phase of unevenly spaced tones.
const SLOW_STRIDE: usize = 3;

static CIRCLE: LazyLock<[Complex64; POINTS]> =
    LazyLock::new(|| std::array::from_fn(|i| Complex64::cis(TAU * i as f64 / POINTS as f64)));

#[derive(Debug, Clone, Copy)]
pub(super) struct Crystal {
    /// Scales the difference between a tone's share in company and alone.
    pub coupling: f64,
    /// Whether the tones are evenly spaced, so that the products of three fall on the tones.
    pub is_even: bool,
}

impl Crystal {
    /// Each tone's share of the light, from the share that each has alone.
    pub fn together(self, alone: &[f64]) -> Vec<f64> {
        self.shares(&angles(alone))
    }

    /// The inverse of [`Self::together`], on the branch where more drive gives more light.
    pub fn alone(self, shares: &[f64]) -> Option<Vec<f64>> {
        const NUDGE: f64 = 1e-7;
        let fields = |shares: Vec<f64>| DVector::from_vec(shares).map(f64::sqrt);
        let wanted = fields(shares.to_vec());
        let mut angles = DVector::from_vec(angles(shares));
        for _ in 0..50 {
            let now = fields(self.shares(angles.as_slice()));
            if (&now - &wanted).amax() <= 1e-13 * wanted.amax() {
                return Some(angles.iter().map(|angle| angle.sin().powi(2)).collect());
            }
            let slope = |tone: usize| {
                let mut nudged = angles.clone();
                nudged[tone] += NUDGE;
                (fields(self.shares(nudged.as_slice())) - &now) / NUDGE
            };
            let slopes = DMatrix::from_columns(&(0..shares.len()).map(slope).collect::<Vec<_>>());
            let slopes = Some(slopes.lu()).filter(|it| it.determinant() > 0.0)?;
            angles = (angles + slopes.solve(&(&wanted - now))?).map(|it| it.clamp(0.0, FRAC_PI_2));
        }
        None
    }

    /// The share of the stronger of the two products that lie one spacing outside the tones.
    pub fn ghost(self, alone: &[f64]) -> f64 {
        let angles = angles(alone);
        let outside = [POINTS - 1, angles.len()];
        let fields = harmonics(&angles, Complex64::cis(Deflector::PHASES_RAD[2]), outside);
        self.coupling.powi(2) * fields[0].norm_sqr().max(fields[1].norm_sqr())
    }

    fn shares(self, angles: &[f64]) -> Vec<f64> {
        let mut fields = [Complex64::ZERO; 3];
        if self.is_even {
            fields = harmonics(angles, Complex64::cis(Deflector::PHASES_RAD[2]), [0, 1, 2]);
        } else {
            for &third in CIRCLE.iter().step_by(SLOW_STRIDE) {
                let [a, b, c] = harmonics(angles, third, [0, 1, 2]);
                for (sum, field) in fields.iter_mut().zip([a, b, c * third.conj()]) {
                    *sum += field * (SLOW_STRIDE as f64 / POINTS as f64);
                }
            }
        }
        let share = |(angle, field): (&f64, Complex64)| {
            let alone = angle.sin().powi(2);
            (alone + self.coupling * (field.norm_sqr() - alone)).max(0.0)
        };
        angles.iter().zip(fields).map(share).collect()
    }
}

fn angles(alone: &[f64]) -> Vec<f64> {
    alone.iter().map(|share| share.clamp(0.0, 1.0).sqrt().asin()).collect()
}

/// The diffracted field at these `orders` of the beat, where tone k is order k. A third tone has
/// the phase factor `third`.
fn harmonics<const N: usize>(
    angles: &[f64],
    third: Complex64,
    orders: [usize; N],
) -> [Complex64; N] {
    let third = third * angles.get(2).copied().unwrap_or(0.0);
    let mut sums = [Complex64::ZERO; N];
    for (point, beat) in CIRCLE.iter().enumerate() {
        let z = angles[0] + beat * (angles[1] + beat * third);
        let size = z.norm_sqr().sqrt();
        let field = z * (if size > 0.0 { size.sin() / size } else { 1.0 } / POINTS as f64);
        for (sum, order) in sums.iter_mut().zip(orders) {
            *sum += field * CIRCLE[order * point % POINTS].conj();
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    const THEORY: Crystal = Crystal { coupling: 1.0, is_even: true };

    #[test]
    fn two_equal_tones_follow_the_bessel_functions() {
        for angle in [0.1, 0.3, 0.5, 0.92, 1.5_f64] {
            let alone = [angle.sin().powi(2); 2];
            assert!((THEORY.together(&alone)[1] - libm::j1(2.0 * angle).powi(2)).abs() < 1e-13);
            assert!((THEORY.ghost(&alone) - libm::jn(3, 2.0 * angle).powi(2)).abs() < 1e-13);
        }
    }

    #[test]
    fn weak_tones_compress_each_other_twice_as_much_as_themselves() {
        let angles = [0.01, 0.02, 0.015];
        let sum: f64 = angles.iter().map(|angle| angle * angle).sum();
        for is_even in [true, false] {
            let shares = Crystal { is_even, ..THEORY }.shares(&angles);
            for (share, angle) in shares.iter().zip(angles) {
                let own = angle * angle;
                assert!((share / own - (1.0 - (2.0 * sum - own) / 3.0)).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn shares_are_inverted_up_to_the_peak() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(3);
        for _ in 0..300 {
            let tones = random.random_range(2..=3);
            let coupling = random.random_range(-0.2..1.3);
            let crystal = Crystal { coupling, is_even: tones == 2 || random.random() };
            let share = |_| random.random_range(0.005..0.4 / tones as f64);
            let shares: Vec<f64> = (0..tones).map(share).collect();
            let back = crystal.together(&crystal.alone(&shares).unwrap());
            assert!(back.iter().zip(&shares).all(|(a, b)| (a - b).abs() < 1e-12), "{shares:?}");
        }
        assert!(THEORY.alone(&[0.0, 0.5]).is_some_and(|it| it[0] < 1e-20 && it[1] > 0.499));
        assert!(THEORY.alone(&[0.338; 2]).is_some() && THEORY.alone(&[0.339; 2]).is_none());
    }
}
