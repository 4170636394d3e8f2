//! What the fit may vary, and the calibration that a set of values stands for.

use super::linearised::LinearisedHubbard;
use super::reshape;
use crate::base::error::Result;
use crate::base::numeric::least_squares::Region;
use crate::physics::trap::Calibration;

/// All but `Misread` and `Bend` are logarithms of a new value over the calibration's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknown {
    Waist,
    ScatteringLength,
    /// Of all beams together. It only trades against the waist, so it is held, and adds to the errors.
    Depth,
    /// Of a pair's left depth over its right one, at the working drives, less what the waist
    /// needs to keep the pair level.
    Balance(usize),
    /// Of a tweezer's relative change of depth with its drive.
    Slope(usize),
    /// The chance that an atom in this tweezer is counted in a neighbour.
    Misread(usize),
    /// The curvature that a tweezer's curve lacks at the working drive.
    Bend(usize),
}

impl Unknown {
    /// How far off a calibration may well be. This keeps what the counts do not fix in its
    /// place, and is far too wide to pull on what they do.
    pub fn spread(self) -> f64 {
        match self {
            Self::Waist | Self::Balance(_) | Self::Slope(_) => 0.05,
            Self::ScatteringLength | Self::Bend(_) => 0.3,
            Self::Depth => 0.01,
            Self::Misread(_) => 0.1,
        }
    }

    /// For finite differences. It is larger where the trap must be solved again, which adds noise.
    pub fn step(self) -> f64 {
        match self {
            Self::Waist | Self::ScatteringLength => 1e-5,
            // A bend acts only in second order.
            Self::Bend(_) => 1e-4,
            _ => 1e-8,
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Waist => "the waist".into(),
            Self::ScatteringLength => "the scattering length".into(),
            Self::Depth => "the common depth".into(),
            Self::Balance(pair) => format!("the balance of tweezers {} and {}", pair + 1, pair + 2),
            Self::Slope(well) => format!("the slope of tweezer {}", well + 1),
            Self::Misread(well) => format!("the detection error of tweezer {}", well + 1),
            Self::Bend(well) => format!("the curvature of tweezer {}", well + 1),
        }
    }
}

#[derive(Clone)]
pub(super) struct Unknowns {
    pub list: Vec<Unknown>,
    pub base: Calibration,
    /// The drives that the base calibration takes to be untilted.
    pub working_drives: Vec<f64>,
    /// With three wells or a force, a wider waist tilts each pair unless its balance follows.
    balance_by_waist: Vec<f64>,
}

impl Unknowns {
    pub fn new(base: &Calibration) -> Result<Self> {
        let wells = base.tweezers.len();
        let mut list = vec![Unknown::Waist, Unknown::ScatteringLength, Unknown::Depth];
        list.extend((0..wells - 1).map(Unknown::Balance));
        list.extend((0..wells).map(Unknown::Slope));
        list.extend((0..wells).map(Unknown::Misread));
        let sketch = LinearisedHubbard::new(base)?;
        let working_drives = base.drives(sketch.trap.untilted_hz())?;
        let balance_by_waist = sketch.balances(&-&sketch.bias_by_waist_hz);
        Ok(Self { list, base: base.clone(), working_drives, balance_by_waist })
    }

    /// The same unknowns, followed by each curve's bend.
    pub fn with_bends(&self) -> Self {
        let mut more = self.clone();
        more.list.extend((0..self.wells()).map(Unknown::Bend));
        more
    }

    pub fn has_bends(&self) -> bool {
        self.list.contains(&Unknown::Bend(0))
    }

    pub fn wells(&self) -> usize {
        self.base.tweezers.len()
    }

    pub fn index(&self, unknown: Unknown) -> usize {
        self.list.iter().position(|&listed| listed == unknown).unwrap_or_default()
    }

    /// The base calibration, with a camera that is seldom wrong.
    pub fn start(&self) -> Vec<f64> {
        let start = |unknown: &Unknown| if let Unknown::Misread(_) = unknown { 0.02 } else { 0.0 };
        self.list.iter().map(start).collect()
    }

    pub fn region(&self) -> Region {
        let bounds = |unknown: &Unknown| match unknown {
            // With no error at all, one stray count would be infinitely unlikely.
            Unknown::Misread(_) => (1e-4, 0.3),
            Unknown::Depth => (0.0, 0.0),
            _ => (-6.0 * unknown.spread(), 6.0 * unknown.spread()),
        };
        let (lower, upper) = self.list.iter().map(bounds).unzip();
        let scale = self.list.iter().map(|unknown| unknown.spread()).collect();
        Region { lower, upper, scale, budget: None }
    }

    pub fn misread<'a>(&self, x: &'a [f64]) -> &'a [f64] {
        &x[self.index(Unknown::Misread(0))..][..self.wells()]
    }

    /// The terms that add up to the logarithm of a pair's left depth over its right one.
    pub fn whole_balance(&self, pair: usize) -> [(Unknown, f64); 2] {
        [(Unknown::Balance(pair), 1.0), (Unknown::Waist, self.balance_by_waist[pair])]
    }

    pub fn sum(&self, x: &[f64], terms: &[(Unknown, f64)]) -> f64 {
        terms.iter().map(|&(unknown, weight)| weight * x[self.index(unknown)]).sum()
    }

    pub fn calibration(&self, x: &[f64]) -> Result<Calibration> {
        let value = |unknown| x[self.index(unknown)];
        let mut new = self.base.clone();
        new.trap.waist_m *= value(Unknown::Waist).exp();
        new.atom.scattering_length_m *= value(Unknown::ScatteringLength).exp();
        let balance = |pair| self.sum(x, &self.whole_balance(pair));
        let below_first = |well| (0..well).map(balance).sum::<f64>();
        let mean = (0..self.wells()).map(below_first).sum::<f64>() / self.wells() as f64;
        for (well, tweezer) in new.tweezers.iter_mut().enumerate() {
            let (drive, factor) = (self.working_drives[well], value(Unknown::Slope(well)).exp());
            match self.has_bends() {
                true => reshape::bend(tweezer, drive, factor, value(Unknown::Bend(well)))?,
                false => reshape::steepen(tweezer, drive, factor)?,
            }
            tweezer.full_depth_hz *= (value(Unknown::Depth) + mean - below_first(well)).exp();
        }
        Ok(new)
    }
}
