//! How a trap's J, U and biases follow small changes of its light and its shape.

use nalgebra::{DMatrix, DVector};

use super::Depths;
use crate::base::error::Result;
use crate::physics::trap::{Adjust, Trap, TrapModel};

/// The relative step of the differences.
pub(super) const STEP: f64 = 1e-3;

/// The length that a fit changes to match J. The counts cannot tell one from the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Barrier {
    Waist,
    Separation,
}

impl Barrier {
    /// The separation in a lab that sets it, since that is where a setting can be off.
    pub(super) fn of(trap: &Trap) -> Self {
        if trap.adjust == Adjust::Separation { Self::Separation } else { Self::Waist }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Waist => "waist",
            Self::Separation => "separation",
        }
    }

    pub(super) fn scaled(self, trap: Trap, factor: f64) -> Trap {
        match self {
            Self::Waist => Trap { waist_m: trap.waist_m * factor, ..trap },
            Self::Separation => Trap { separation_m: trap.separation_m * factor, ..trap },
        }
    }
}

/// The logarithmic derivatives of J and U.
#[derive(Debug, Clone, Copy)]
pub(super) struct Exponents {
    pub j: f64,
    pub u: f64,
}

/// A solved trap, with its first derivatives.
pub(crate) struct Response {
    pub trap: TrapModel,
    pub(super) by_barrier: Exponents,
    pub(super) by_depth: Exponents,
    /// Each pair's bias (rows) by each depth (columns).
    pub bias_by_depth: DMatrix<f64>,
    /// The inverse of that, at a constant sum of the depths.
    pub(super) depth_by_bias: DMatrix<f64>,
    /// Each pair's bias by the barrier length's logarithm; zero with two wells and no force.
    pub(super) bias_by_barrier_hz: DVector<f64>,
}

impl Response {
    /// `longer` is `trap` with the logarithm of its barrier length raised by [`STEP`].
    pub(super) fn new(trap: TrapModel, longer: &TrapModel) -> Result<Self> {
        let (wells, untilted) = (trap.wells(), trap.untilted_hz());
        let deeper = Trap { depth_hz: trap.trap.depth_hz * STEP.exp(), ..trap.trap };
        let exponents = |other: &TrapModel| Exponents {
            j: (other.j_hz() / trap.j_hz()).ln() / STEP,
            u: if trap.u_hz() == 0.0 { 0.0 } else { (other.u_hz() / trap.u_hz()).ln() / STEP },
        };
        let biases = |model: &TrapModel, depths: &[f64]| {
            DVector::from_vec(model.tilts(depths)) * model.tilt_unit_hz()
        };
        let by_one_depth = |well: usize| {
            let mut depths = untilted.to_vec();
            depths[well] *= 1.0 + STEP;
            biases(&trap, &depths) / (STEP * untilted[well])
        };
        Ok(Self {
            by_barrier: exponents(longer),
            by_depth: exponents(&TrapModel::of(trap.atom, deeper, wells)?),
            bias_by_depth: DMatrix::from_columns(&(0..wells).map(by_one_depth).collect::<Vec<_>>()),
            depth_by_bias: trap.depths_per_tilt_hz() / trap.tilt_unit_hz(),
            bias_by_barrier_hz: biases(longer, untilted) / STEP,
            trap,
        })
    }

    /// A pair's bias by the logarithm of its left depth over its right one.
    pub(super) fn hz_per_balance(&self, pair: usize) -> f64 {
        let untilted = self.trap.untilted_hz();
        let by = |well: usize| self.bias_by_depth[(pair, well)] * untilted[well];
        (0..untilted.len()).map(|well| by(well) * balance_weight(pair, well, untilted.len())).sum()
    }

    /// The change of each pair's balance that adds these biases.
    pub(super) fn balances(&self, biases_hz: &DVector<f64>) -> Vec<f64> {
        let untilted = DVector::from_column_slice(self.trap.untilted_hz());
        let shares = (&self.depth_by_bias * biases_hz).component_div(&untilted);
        shares.as_slice().windows(2).map(|pair| pair[0] - pair[1]).collect()
    }

    pub(super) fn biases_hz(&self, depths_hz: &[f64]) -> DVector<f64> {
        let changes = depths_hz.iter().zip(self.trap.untilted_hz()).map(|(now, level)| now - level);
        &self.bias_by_depth * DVector::from_iterator(depths_hz.len(), changes)
    }

    /// The depths that give these biases, with all beams `deeper` by that share.
    pub(super) fn depths_hz(&self, biases_hz: &[f64], deeper: f64) -> Vec<f64> {
        let untilted = DVector::from_column_slice(self.trap.untilted_hz());
        let lift = untilted.scale(deeper);
        let wanted = DVector::from_column_slice(biases_hz) - &self.bias_by_depth * &lift;
        (untilted + lift + &self.depth_by_bias * wanted).data.into()
    }

    /// The pair in which a pulse moves atoms that `start` so, with its bias: the one whose bias it
    /// changes far more than the other's, or else the one nearer to being level.
    pub(super) fn active_pair(&self, start: &[usize], depths: &Depths) -> (usize, f64) {
        let biases_hz = self.biases_hz(&depths.pulse_hz);
        let jumps_hz = (&biases_hz - self.biases_hz(&depths.park_hz)).abs();
        let is_idle = |pair: usize| {
            (start[pair] + start[pair + 1] == 0, jumps_hz[pair] < 0.2 * jumps_hz.max())
        };
        let pairs = biases_hz.iter().copied().enumerate();
        let best = pairs
            .min_by(|a, b| is_idle(a.0).cmp(&is_idle(b.0)).then(a.1.abs().total_cmp(&b.1.abs())));
        best.unwrap_or_default()
    }
}

/// The change of ln(depth) in `well` that raises the balance of `pair` alone by 1.
pub(crate) fn balance_weight(pair: usize, well: usize, wells: usize) -> f64 {
    f64::from(well <= pair) - (pair + 1) as f64 / wells as f64
}
