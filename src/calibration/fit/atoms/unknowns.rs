//! The unknowns of one fit with their priors, and the calibration that a set of values stands for.

use nalgebra::{DMatrix, DVector};

use super::model::{BandModel, Offsets};
use super::response::{Barrier, Response, balance_weight};
use super::unknown::Unknown;
use super::{Aim, Camera, reshape};
use crate::base::error::Result;
use crate::base::numeric::least_squares::Region;
use crate::physics::lab::ErrorSource;
use crate::physics::trap::{Atom, Calibration, TrapModel};

/// The shots are cut into this many stretches, in each of which the balance wanders linearly.
pub(super) const STRETCHES: usize = 20;
const BEND_SPREAD: f64 = 0.3;
const HOT_SPREAD: f64 = 0.15;

#[derive(Clone)]
pub(super) struct Unknowns {
    /// It starts with the three that [`Offsets`] has, in that order.
    pub list: Vec<Unknown>,
    /// Each one's Gaussian prior: how far off it may well be. That keeps what the counts do not fix
    /// in its place, and is far too wide to pull on what they do. Zero holds it at its start.
    pub spreads: Vec<f64>,
    pub start: Vec<f64>,
    pub aim: Aim,
    pub base: Calibration,
    pub barrier: Barrier,
    /// The drives that the base calibration takes to be untilted.
    pub working_drives: Vec<f64>,
    /// The base calibration's J, and the balance whose bias is that much.
    pub j_hz: f64,
    pub balance_per_j: f64,
    /// The unit of [`Unknown::ScatteringLength`], and the U that it makes.
    pub length_m: f64,
    pub u_per_length_hz: f64,
    /// The shots in each of the [`STRETCHES`].
    pub stretch: f64,
    /// With three wells or a force, another barrier tilts each pair unless its balance follows.
    balance_by_barrier: Vec<f64>,
}

impl Unknowns {
    /// `model` is solved at `base`.
    pub fn new(base: &Calibration, model: &BandModel, aim: Aim) -> Result<Self> {
        let response @ Response { trap, .. } = &model.response;
        let (wells, j_hz) = (base.tweezers.len(), trap.j_hz());
        let (length_m, u_per_length_hz) = length_unit(trap)?;
        let balance_per_j = j_hz / response.hz_per_balance(0).abs();
        // Once atoms have measured the trap, only a change of the laser's power moves J or a slope.
        let is_known = |source| (1e-12..3e-3).contains(&base.uncertainty[source]);
        let is_trusted = aim == Aim::Balance
            && (is_known(ErrorSource::Waist) || is_known(ErrorSource::Separation));
        let (of_j, of_slope) = if is_trusted { (0.06, 0.02) } else { (0.6, 0.05) };
        let with = |atoms: usize, spread: f64| if aim.most_atoms() >= atoms { spread } else { 0.0 };
        let mut priors = vec![
            (Unknown::Barrier, (of_j / response.by_barrier.j.abs()).min(0.05)),
            (Unknown::ScatteringLength, with(2, 0.3)),
            (Unknown::ThreeBodyShift, with(3, 0.2 * u_per_length_hz.abs())),
            (Unknown::Depth, 0.0),
            (Unknown::Compression, if base.deflector.is_used() && !is_trusted { 0.5 } else { 0.0 }),
            (Unknown::Jitter, 1.0),
            (Unknown::Damping, 0.05),
            (Unknown::Emptied, 0.0),
        ];
        for pair in 0..wells - 1 {
            let drift = if aim == Aim::Balance { 1e-7 } else { 3e-7 };
            priors.extend([(Unknown::Balance(pair), 0.05), (Unknown::Drift(pair), drift)]);
            priors.extend((0..STRETCHES).map(|stretch| (Unknown::Wander(pair, stretch), 0.0)));
        }
        priors.extend((0..wells).map(|well| (Unknown::Slope(well), of_slope)));
        priors.extend((0..wells).map(|well| (Unknown::Bend(well), 0.0)));
        priors.extend((0..wells).map(|well| (Unknown::Misread(well), 0.1)));
        priors.extend((1..=aim.most_atoms()).map(|atoms| (Unknown::Stuck(atoms), HOT_SPREAD)));
        for atoms in 2..=aim.most_atoms() {
            priors.push((Unknown::Scrambled(atoms), HOT_SPREAD));
            priors.extend([(Unknown::Hopping(atoms), 0.03), (Unknown::Detuning(atoms), 0.01)]);
        }
        let (list, spreads): (Vec<_>, _) = priors.into_iter().unzip();
        let start = |unknown: &_| if let Unknown::Misread(_) = unknown { 0.02 } else { 0.0 };
        Ok(Self {
            start: list.iter().map(start).collect(),
            list,
            spreads,
            aim,
            base: base.clone(),
            barrier: Barrier::of(&base.trap),
            working_drives: base.drives(trap.untilted_hz())?,
            j_hz,
            balance_per_j,
            length_m,
            u_per_length_hz,
            stretch: 1.0,
            balance_by_barrier: response.balances(&-&response.bias_by_barrier_hz),
        })
    }

    pub fn wells(&self) -> usize {
        self.base.tweezers.len()
    }

    pub fn index(&self, unknown: Unknown) -> usize {
        self.list.iter().position(|&listed| listed == unknown).expect("the unknown is listed")
    }

    pub fn spread(&self, unknown: Unknown) -> f64 {
        self.spreads[self.index(unknown)]
    }

    pub fn set_spreads(&mut self, which: impl Fn(Unknown) -> bool, spread: f64) {
        let chosen = self.list.iter().zip(&mut self.spreads).filter(|(it, _)| which(**it));
        chosen.for_each(|(_, old)| *old = spread);
    }

    pub fn free_bends(&mut self) {
        self.set_spreads(|it| matches!(it, Unknown::Bend(_)), BEND_SPREAD);
    }

    pub fn has_bends(&self) -> bool {
        self.spread(Unknown::Bend(0)) > 0.0
    }

    pub fn allow_for(&mut self, camera: Camera) {
        let spread = if camera == Camera::Parity { 0.03 } else { 0.0 };
        self.set_spreads(|it| it == Unknown::Emptied, spread);
    }

    pub fn region(&self) -> Region {
        let bounds = |i: usize| match self.spreads[i] > 0.0 {
            true => self.list[i].range(self.spreads[i]).into(),
            false => (self.start[i], self.start[i]),
        };
        let (lower, upper) = (0..self.list.len()).map(bounds).unzip();
        Region { lower, upper, scale: self.spreads.clone(), budget: None }
    }

    /// How far the trap at `x` lies from the base calibration's.
    pub fn offsets(&self, x: &[f64]) -> Offsets {
        [x[0], x[1] * self.length_m, x[2]]
    }

    /// What each unknown adds to the logarithm of a pair's left depth over its right one.
    pub fn balance_weights(&self, pair: usize, shot: f64) -> DVector<f64> {
        let weight = |unknown: &Unknown| match *unknown {
            Unknown::Barrier => self.balance_by_barrier[pair],
            Unknown::Balance(own) if own == pair => 1.0,
            Unknown::Drift(own) if own == pair => shot,
            Unknown::Wander(own, stretch) if own == pair => {
                (shot / self.stretch - stretch as f64).clamp(0.0, 1.0)
            }
            _ => 0.0,
        };
        DVector::from_iterator(self.list.len(), self.list.iter().map(weight))
    }

    /// What each unknown (columns) adds to the logarithm of each tweezer's full depth (rows).
    pub fn gain_weights(&self, shot: f64) -> DMatrix<f64> {
        let wells = self.wells();
        let mut weights = DMatrix::zeros(wells, self.list.len());
        for pair in 0..wells - 1 {
            let sides = DVector::from_fn(wells, |well, _| balance_weight(pair, well, wells));
            weights.ger(1.0, &sides, &self.balance_weights(pair, shot), 1.0);
        }
        weights.column_mut(self.index(Unknown::Depth)).fill(1.0);
        weights
    }

    /// The factor on each tweezer's full depth at this shot.
    pub fn gains(&self, x: &[f64], shot: f64) -> DVector<f64> {
        (self.gain_weights(shot) * DVector::from_column_slice(x)).map(f64::exp)
    }

    /// The calibration at `x`, but for the [`Self::gains`].
    pub fn reshaped(&self, x: &[f64]) -> Result<Calibration> {
        let value = |unknown| x[self.index(unknown)];
        let [barrier, length_m, shift_hz] = self.offsets(x);
        let mut new = self.base.clone();
        new.trap = self.barrier.scaled(new.trap, barrier.exp());
        // The tones stay as they were played.
        if let Some(position) = &mut new.deflector.position_m_per_hz {
            *position *= new.trap.separation_m / self.base.trap.separation_m;
        }
        new.atom.scattering_length_m += length_m;
        new.atom.three_body_shift_hz += shift_hz;
        new.deflector.cross_compression += value(Unknown::Compression);
        for (well, tweezer) in new.tweezers.iter_mut().enumerate() {
            let (drive, factor) = (self.working_drives[well], value(Unknown::Slope(well)).exp());
            match self.has_bends() {
                true => reshape::bend(tweezer, drive, factor, value(Unknown::Bend(well)))?,
                false => reshape::steepen(tweezer, drive, factor)?,
            }
        }
        Ok(new)
    }

    /// The calibration that `x` stands for at this shot.
    pub fn calibration(&self, x: &[f64], shot: f64) -> Result<Calibration> {
        let mut new = self.reshaped(x)?;
        for (tweezer, gain) in new.tweezers.iter_mut().zip(&self.gains(x, shot)) {
            tweezer.full_depth_hz *= gain;
        }
        Ok(new)
    }
}

/// The scattering length, or the one that makes U = J if the atoms are nearly free; and its U.
fn length_unit(trap: &TrapModel) -> Result<(f64, f64)> {
    let (mut length_m, mut u_hz) = (trap.atom.scattering_length_m, trap.u_hz());
    if u_hz == 0.0 {
        length_m = 1e-9;
        let atom = Atom { scattering_length_m: length_m, ..trap.atom };
        u_hz = TrapModel::of(atom, trap.trap, trap.wells())?.u_hz();
    }
    let is_free = trap.u_over_j().abs() < 1.0;
    let factor = if is_free { trap.j_hz() / u_hz.abs() } else { 1.0 };
    Ok((length_m * factor, u_hz * factor))
}
