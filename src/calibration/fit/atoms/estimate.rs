//! The best values so far, and how they follow new counts.

use nalgebra::{DMatrix, DVector};

use super::forecast::{Forecast, Solved};
use super::likelihood::{Likelihood, Peak};
use super::model::BandModel;
use super::response::{Barrier, Response};
use super::unknown::Unknown;
use super::unknowns::Unknowns;
use super::{Aim, Camera, Tally};
use crate::base::error::{Error, Result};
use crate::base::numeric::least_squares::Region;
use crate::base::progress::Progress;
use crate::physics::trap::Calibration;

/// The curves are bent only if that lowers the deviance by this much. Chance does so once in 5000.
const BEND_EVIDENCE: f64 = 20.0;
/// Counts whose deviance exceeds chance by less than this for each shot follow the fit to about
/// 0.08 in their shares, however many they are.
const SMALL_MISFIT: f64 = 0.03;

/// How closely a climb must end at the peak.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tolerance {
    pub deviance: f64,
    /// The relative change of J or U after which the trap is solved again.
    trap: f64,
}

impl Tolerance {
    const ROUGH: Self = Self { deviance: 1.0, trap: 0.08 };
    pub const FINE: Self = Self { deviance: 0.02, trap: 0.01 };
}

/// How well the counts follow the fit.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Agreement {
    pub(super) deviance: f64,
    pub(super) degrees_of_freedom: usize,
    shots: f64,
}

impl Agreement {
    pub(super) fn reduced(self) -> f64 {
        self.deviance / self.degrees_of_freedom.max(1) as f64
    }

    /// Whether the reduced deviance exceeds `level` by this many of its standard deviations.
    pub(super) fn exceeds(self, level: f64, sigmas: f64) -> bool {
        self.reduced() > level + sigmas * (2.0 / self.degrees_of_freedom as f64).sqrt()
    }

    /// The factor by which the variances must grow.
    pub(super) fn scatter(self) -> f64 {
        if self.exceeds(1.0, 4.0) { self.reduced() } else { 1.0 }
    }

    /// Whether the fit does not describe the counts at all.
    pub fn is_poor(self) -> bool {
        let excess = self.deviance - self.degrees_of_freedom as f64;
        self.exceeds(2.5, 4.0) && excess > SMALL_MISFIT * self.shots
    }
}

pub(crate) struct Estimate {
    pub(super) unknowns: Unknowns,
    pub(super) solved: Solved,
    pub(super) camera: Camera,
    pub(super) x: Vec<f64>,
    /// From the counts alone, and lessened by any scatter beyond shot noise.
    pub(super) information: DMatrix<f64>,
    pub agreement: Agreement,
    /// The number of shots behind the values.
    pub(super) now: f64,
    /// The pairs whose balance has two values that fit, each with the other one's distance.
    pub(super) rivals: Vec<(usize, f64)>,
}

impl Estimate {
    pub fn new(calibration: &Calibration, aim: Aim, progress: &Progress) -> Result<Self> {
        let (barrier, atoms) = (Barrier::of(&calibration.trap), aim.most_atoms());
        let model = BandModel::new(calibration, barrier, atoms, atoms, progress)?;
        let unknowns = Unknowns::new(calibration, &model, aim)?;
        let x = unknowns.start.clone();
        Ok(Self {
            unknowns,
            solved: Solved { model, offsets: [0.0; 3] },
            camera: Camera::Numbers,
            information: DMatrix::zeros(x.len(), x.len()),
            x,
            agreement: Agreement::default(),
            now: 0.0,
            rivals: Vec::new(),
        })
    }

    /// Follows the peak to where it lies with all of `tallies`.
    pub fn refine(&mut self, tallies: &[Tally], progress: &Progress) -> Result<()> {
        self.take_in(tallies);
        let all: Vec<&Tally> = tallies.iter().collect();
        let cost = self.follow(&all, progress)?;
        let may_bend = !self.unknowns.has_bends() && self.unknowns.aim != Aim::Balance;
        if may_bend && self.agreement.exceeds(1.0, 1.5) {
            self.try_bends(&all, cost, progress)?;
        }
        Ok(())
    }

    /// Climbs roughly, with as much wander as `tallies` show, and weighs them. Returns the cost.
    pub(super) fn follow(&mut self, tallies: &[&Tally], progress: &Progress) -> Result<f64> {
        let mut cost = 0.0;
        for pass in 0..3 {
            cost = self.climb(tallies, &self.unknowns.region(), Tolerance::ROUGH, progress)?;
            let peak = self.weigh(tallies)?;
            if pass == 2 || !self.choose_wander(&peak) {
                break;
            }
        }
        Ok(cost)
    }

    /// Frees the curves' bends if that explains the counts far better than their present `cost`.
    pub(super) fn try_bends(
        &mut self,
        all: &[&Tally],
        cost: f64,
        progress: &Progress,
    ) -> Result<()> {
        let mut bendable = self.unknowns.clone();
        bendable.free_bends();
        // A table with a flat stretch cannot be bent, and the scatter then tells of any misfit.
        if Forecast::new(&self.solved, &bendable, &self.x, self.camera).is_err() {
            return Ok(());
        }
        let mut likelihood = Likelihood::new(&self.solved, &bendable, self.camera, all);
        let bent = likelihood.climb(&self.x, &bendable.region(), 2.0, progress)?;
        let scatter = Agreement { deviance: bent.cost, ..self.agreement }.reduced().max(1.0);
        if cost - bent.cost > BEND_EVIDENCE * scatter {
            (self.unknowns, self.x) = (bendable, bent.x);
            self.weigh(all)?;
        }
        Ok(())
    }

    /// Learns from `tallies` which camera took them, and how many shots have passed.
    pub(super) fn take_in(&mut self, tallies: &[Tally]) {
        self.camera = Camera::of(tallies);
        self.unknowns.allow_for(self.camera);
        self.now = Tally::end(tallies) as f64;
        self.extend_wander(self.now);
    }

    /// Climbs to the nearest peak, solving the trap again where it has moved. Returns the cost.
    pub(super) fn climb(
        &mut self,
        tallies: &[&Tally],
        region: &Region,
        tolerance: Tolerance,
        progress: &Progress,
    ) -> Result<f64> {
        for _ in 0..8 {
            let best =
                self.likelihood(tallies).climb(&self.x, region, tolerance.deviance, progress)?;
            self.x = best.x;
            let (offsets, solved) = (self.unknowns.offsets(&self.x), self.solved.offsets);
            let of_j = (offsets[0] - solved[0]) * self.response().by_barrier.j;
            let of_u = (offsets[1] - solved[1]) / self.unknowns.length_m;
            if of_j.abs().max(of_u.abs()) < tolerance.trap {
                return Ok(best.cost);
            }
            let (calibration, atoms) = (self.calibration()?, self.unknowns.aim.most_atoms());
            let model = BandModel::new(&calibration, self.unknowns.barrier, atoms, atoms, progress);
            let model =
                model.map_err(|error| error.within("in the trap that the counts lead to"))?;
            self.solved = Solved { model, offsets };
        }
        // Later counts may yet settle a rough fit.
        if tolerance.trap > Tolerance::FINE.trap {
            return self.likelihood(tallies).cost(&self.x);
        }
        Err(Error::input("the fit of the counts does not settle on one trap")
            .with_help("check the waist, the separation and the depth in the calibration"))
    }

    /// Finds the information and the agreement at the present values.
    pub(super) fn weigh(&mut self, tallies: &[&Tally]) -> Result<Peak> {
        let peak = self.likelihood(tallies).peak(&self.x)?;
        self.information.clone_from(&peak.information);
        let fitted = (self.covariance() * &peak.information).trace();
        let degrees_of_freedom = (peak.expected_deviance - fitted).round().max(0.0) as usize;
        self.agreement =
            Agreement { deviance: peak.deviance, degrees_of_freedom, shots: peak.shots };
        self.information /= self.agreement.scatter();
        Ok(peak)
    }

    /// The covariance of the unknowns if the common depth were known exactly.
    pub(super) fn covariance(&self) -> DMatrix<f64> {
        covariance(&self.information, &self.unknowns.spreads)
    }

    pub(super) fn likelihood<'a>(&'a self, tallies: &[&'a Tally]) -> Likelihood<'a> {
        Likelihood::new(&self.solved, &self.unknowns, self.camera, tallies)
    }

    pub(super) fn forecast<'a>(&'a self, x: &'a [f64]) -> Result<Forecast<'a>> {
        Forecast::new(&self.solved, &self.unknowns, x, self.camera)
    }

    /// The lab as it is after the last shot.
    pub(super) fn calibration(&self) -> Result<Calibration> {
        self.unknowns.calibration(&self.x, self.now)
    }

    pub(super) fn response(&self) -> &Response {
        &self.solved.model.response
    }

    pub(super) fn value(&self, unknown: Unknown) -> f64 {
        self.x[self.unknowns.index(unknown)]
    }

    /// The weights that pick `unknown` from all.
    pub(super) fn only(&self, unknown: Unknown) -> DVector<f64> {
        let index = self.unknowns.index(unknown);
        DVector::from_fn(self.x.len(), |i, _| f64::from(i == index))
    }
}

/// S (1 + S F S)⁻¹ S, for the information F and the priors' spreads S.
pub(super) fn covariance(information: &DMatrix<f64>, spreads: &[f64]) -> DMatrix<f64> {
    let scaled = |matrix: &DMatrix<f64>| {
        matrix.map_with_location(|i, j, entry| entry * spreads[i] * spreads[j])
    };
    let identity = DMatrix::identity(spreads.len(), spreads.len());
    // This fails only for information that is not finite, and then only the priors are known.
    scaled(&(scaled(information) + &identity).cholesky().map_or(identity, |it| it.inverse()))
}
