//! The calibrated trap as a Bose-Hubbard model, and the depths that make a wanted tilt.

use nalgebra::{DMatrix, DVector};

use super::grid::{CrossSection, Parity, Size};
use super::one_atom::{Band, OneAtom};
use super::{Atom, Calibration, Geometry, Trap};
use crate::base::error::{Error, Result};
use crate::base::numeric::root;
use crate::base::numeric::statistics::mean;
use crate::base::numeric::symmetric::Spectrum;
use crate::base::units::format;

/// A tilt is refused once the gap has shrunk to this share of the untilted one.
const LEAST_GAP: f64 = 0.1;
/// The least size of the unit of tilts, as a share of J.
const LEAST_TILT_UNIT: f64 = 0.1;

/// The Bose-Hubbard parameters at one set of depths.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Hubbard {
    /// One a pair of neighbours.
    pub j_hz: Vec<f64>,
    /// One a well.
    pub u_hz: Vec<f64>,
    /// One a pair: the right well's energy minus the left one's.
    pub bias_hz: Vec<f64>,
    /// From the band's top to the next level above it.
    pub gap_hz: f64,
    pub depths_hz: Vec<f64>,
}

/// The solved trap. Its untilted depths give every well the same energy.
#[derive(Debug, Clone)]
pub(crate) struct TrapModel {
    pub atom: Atom,
    pub trap: Trap,
    pub(super) grid: OneAtom,
    size: Size,
    pub(super) band: Band,
    untilted_hz: Vec<f64>,
    u_hz: f64,
    /// The change of each depth (rows) for a small bias of each pair and for a change common to
    /// all depths (columns), and the inverse of that matrix.
    linear_response: [DMatrix<f64>; 2],
}

impl TrapModel {
    pub fn new(calibration: &Calibration) -> Result<Self> {
        Self::of(calibration.atom, calibration.trap, calibration.tweezers.len())
    }

    pub fn of(atom: Atom, trap: Trap, wells: usize) -> Result<Self> {
        if trap.separation_m <= trap.waist_m {
            return Err(no_barrier(&trap));
        }
        // A shallow trap's orbitals have long tails, so widen the grid until they fit.
        let mut size = Size::USUAL;
        loop {
            let model = Self::on_grid(atom, trap, wells, size)?;
            let densities = model.grid.densities(&model.band.orbitals);
            let edge = densities.row(0).max().max(densities.row(densities.nrows() - 1).max());
            if edge < 1e-11 {
                return model.checked();
            }
            size.margin *= 1.5;
            if size.margin > 12.0 || model.band.top_hz() >= 0.0 {
                return Err(too_shallow(&trap));
            }
        }
    }

    fn on_grid(atom: Atom, trap: Trap, wells: usize, size: Size) -> Result<Self> {
        let grid = OneAtom::new(&atom, &trap, wells, size)?;
        // Start from depths that level the potential at the foci, keeping the outer beams' mean.
        let at = |well: usize| trap.centre_m(well, wells);
        let mut depths_hz: Vec<f64> =
            (0..wells).map(|well| trap.depth_hz - trap.force_hz_per_m * at(well)).collect();
        if wells == 3 {
            depths_hz[1] *= 1.0 - trap.profile([trap.separation_m, 0.0, 0.0]);
        }
        let outer_mean =
            DVector::from_fn(wells, |well, _| f64::from(well == 0 || well == wells - 1));
        let (untilted_hz, band) =
            grid.reach_biases(depths_hz, &vec![0.0; wells - 1], &outer_mean).ok_or_else(|| {
                if trap.force_hz_per_m == 0.0 { no_barrier(&trap) } else { too_shallow(&trap) }
            })?;
        let u_hz = mean(&grid.interactions_hz(&band));
        let linear_response = grid.linear_response(&band).ok_or_else(|| no_barrier(&trap))?;
        Ok(Self { atom, trap, grid, size, band, untilted_hz, u_hz, linear_response })
    }

    fn checked(self) -> Result<Self> {
        if !self.trap.has_barriers(&self.untilted_hz) {
            return Err(no_barrier(&self.trap));
        }
        let astray = |(well, centre): (usize, &f64)| {
            (centre - self.trap.centre_m(well, self.wells())).abs() > self.trap.separation_m
        };
        if self.band.top_hz() >= 0.0 || self.band.centres_m.iter().enumerate().any(astray) {
            return Err(too_shallow(&self.trap));
        }
        let least_hz = 1e-10 * self.trap.depth_hz;
        if self.j_hz() < least_hz {
            return Err(Error::input(format!("J is below {least_hz:.1e} Hz: atoms cannot tunnel"))
                .with_help("widen the waist, or lower the separation or the depth"));
        }
        Ok(self)
    }

    pub fn wells(&self) -> usize {
        self.untilted_hz.len()
    }

    /// The untilted J, averaged over the pairs: the unit of times.
    pub fn j_hz(&self) -> f64 {
        mean(&self.band.tunnelling_hz())
    }

    /// The untilted first-order U, averaged over the wells. It has the scattering length's sign.
    pub fn u_hz(&self) -> f64 {
        self.u_hz
    }

    /// The bias that a tilt of 1 makes. It is U, so that the resonances lie at the same tilts for
    /// either sign, but never smaller in size than a tenth of J, so that free atoms have tilts too.
    pub fn tilt_unit_hz(&self) -> f64 {
        let size_hz = self.u_hz.abs().max(LEAST_TILT_UNIT * self.j_hz());
        if self.u_hz < 0.0 { -size_hz } else { size_hz }
    }

    pub fn u_over_j(&self) -> f64 {
        self.u_hz / self.j_hz()
    }

    pub fn untilted_hz(&self) -> &[f64] {
        &self.untilted_hz
    }

    /// The untilted gap to the next level along the row, which is the one that tilts excite.
    pub fn row_gap_hz(&self) -> f64 {
        self.band.row_gap_hz()
    }

    /// The change of each depth (rows) for a small tilt of each pair (columns), at a constant sum.
    pub fn depths_per_tilt_hz(&self) -> DMatrix<f64> {
        self.linear_response[0].columns(0, self.wells() - 1) * self.tilt_unit_hz()
    }

    /// Takes a small change of the depths to each pair's tilt, followed by the common change.
    pub fn tilts_per_depth_hz(&self) -> DMatrix<f64> {
        let mut inverse = self.linear_response[1].clone();
        inverse.rows_mut(0, self.wells() - 1).unscale_mut(self.tilt_unit_hz());
        inverse
    }

    /// With wells 1 and 2 at `tilt`, and a third well level with the second.
    pub fn hubbard(&self, tilt: f64) -> Result<Hubbard> {
        let mut tilts = vec![0.0; self.wells() - 1];
        tilts[0] = tilt;
        let (depths_hz, band) = self.tilted(&tilts)?;
        let mut above_hz = vec![band.next_level_hz];
        if let Geometry::Beams { .. } = self.trap.geometry {
            let odd = self.grid_with([Parity::Even, Parity::Odd]);
            above_hz.extend(&Spectrum::of(odd.converged_band(&depths_hz)?.hamiltonian_hz).values);
        }
        let top_hz = band.top_hz();
        let gaps = above_hz.into_iter().map(|level| level - top_hz).filter(|&gap| gap > 0.0);
        Ok(Hubbard {
            j_hz: band.tunnelling_hz(),
            u_hz: self.grid.interactions_hz(&band),
            bias_hz: band.biases_hz(),
            gap_hz: gaps.fold(f64::INFINITY, f64::min),
            depths_hz,
        })
    }

    /// The depths that give each pair its tilt.
    pub fn depths_hz(&self, tilts: &[f64]) -> Result<Vec<f64>> {
        self.tilted(tilts).map(|(depths_hz, _)| depths_hz)
    }

    /// Each pair's tilt at these depths, which must be within the reach of [`Self::depths_hz`].
    pub fn tilts(&self, depths_hz: &[f64]) -> Vec<f64> {
        let unit_hz = self.tilt_unit_hz();
        self.grid.band(depths_hz).biases_hz().iter().map(|bias| bias / unit_hz).collect()
    }

    /// The largest share of `tilts`, up to all of it, that stays clear of the next band.
    pub fn reachable_share(&self, tilts: &[f64]) -> f64 {
        let span: f64 = tilts.iter().map(|tilt| (tilt * self.tilt_unit_hz()).abs()).sum();
        let beyond = (3.0 * self.row_gap_hz() / span).min(1.0);
        let reached = |share: f64| {
            let tilts: Vec<f64> = tilts.iter().map(|tilt| tilt * share).collect();
            if self.try_tilt(&tilts).is_some() { 1.0 } else { -1.0 }
        };
        if reached(beyond) > 0.0 {
            return beyond;
        }
        root::between(reached, 0.0, beyond, 1e-4 * beyond).map_or(0.0, |edge| edge - 2e-4 * beyond)
    }

    /// The largest relative change of J and U on a finer and wider grid.
    pub fn convergence(&self) -> Result<f64> {
        let size = Size { density: 1.25, margin: 1.15 * self.size.margin };
        let finer = OneAtom::new(&self.atom, &self.trap, self.wells(), size)?;
        let band = finer.converged_band(&self.untilted_hz)?;
        let j_change = mean(&band.tunnelling_hz()) / self.j_hz() - 1.0;
        let u_change = (mean(&finer.interactions_hz(&band)) - self.u_hz)
            / self.u_hz.abs().max(f64::MIN_POSITIVE);
        Ok(j_change.abs().max(u_change.abs()))
    }

    /// The grid for functions with these parities across the row and along the beams.
    pub(super) fn grid_with(&self, parities: [Parity; 2]) -> OneAtom {
        let across = CrossSection::new(&self.atom, &self.trap, self.size, parities);
        OneAtom::on(self.grid.row.clone(), across, &self.atom, &self.trap, self.wells())
    }

    fn tilted(&self, tilts: &[f64]) -> Result<(Vec<f64>, Band)> {
        self.try_tilt(tilts).ok_or_else(|| {
            let largest = tilts.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
            let largest = largest.unwrap_or_default();
            let reach = (largest * self.reachable_share(tilts)).abs();
            let largest = format(largest, "");
            Error::input(format!(
                "a tilt of {largest} is past the gap to the next band ({:.0} Hz); \
                 this trap reaches tilts from -{reach:.2} to {reach:.2}",
                self.row_gap_hz()
            ))
            .with_help(
                "use smaller tilts or fewer atoms, or a trap with a smaller U or a larger gap",
            )
        })
    }

    fn try_tilt(&self, tilts: &[f64]) -> Option<(Vec<f64>, Band)> {
        if tilts.iter().all(|&tilt| tilt == 0.0) {
            return Some((self.untilted_hz.clone(), self.band.clone()));
        }
        let guess = self.depths_per_tilt_hz() * DVector::from_column_slice(tilts);
        let guess =
            self.untilted_hz.iter().zip(&guess).map(|(depth, change)| depth + change).collect();
        let biases_hz: Vec<f64> = tilts.iter().map(|tilt| tilt * self.tilt_unit_hz()).collect();
        let all = DVector::repeat(self.wells(), 1.0);
        let (depths_hz, band) = self.grid.reach_biases(guess, &biases_hz, &all)?;
        let moved_m = (&band.centres_m - &self.band.centres_m).amax();
        let in_own_wells = moved_m < 0.25 * self.trap.separation_m;
        (in_own_wells && band.row_gap_hz() > LEAST_GAP * self.row_gap_hz())
            .then_some((depths_hz, band))
    }
}

fn no_barrier(trap: &Trap) -> Error {
    let (waist_nm, separation_nm) = (trap.waist_m * 1e9, trap.separation_m * 1e9);
    Error::input(format!(
        "no barrier parts the wells at a waist of {waist_nm:.1} nm and a separation of \
         {separation_nm:.1} nm"
    ))
    .with_help(format!(
        "use a waist between 0 and {separation_nm:.1} nm, or a separation above {waist_nm:.1} nm; \
         three tweezers or a force need some more room"
    ))
}

fn too_shallow(trap: &Trap) -> Error {
    Error::input(format!(
        "a depth of {:.4} kHz does not hold an atom in each well",
        trap.depth_hz / 1e3
    ))
    .with_help("raise `depth`, and check the units of the mass, the waist and any `force`")
}
