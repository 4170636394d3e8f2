//! `u_over_j = "best"`: the setting of the trap with the highest expected fidelity.
//!
//! A low U/J makes a sequence short and deaf to noise, until the barrier is so low that atoms leak
//! to higher bands. The scan doubles and halves the calibration's U/J for as long as that gains,
//! with a short search in each trap, and then tries the two settings beside the best.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::units::format_digits;
use crate::control::compile::ChannelLimits;
use crate::control::optimise::{self, Outlook};
use crate::control::predict::TrapChoice;
use crate::jobs::run::knob;
use crate::physics::task::Sequence;
use crate::physics::trap::{self, Calibration, TrapModel};

/// Where the scan starts if the calibration's own setting makes no trap.
const USUAL_U_OVER_J: f64 = 4.0;
/// Rung k has 2^(k/2) times the first U/J. The scan goes no further either way.
const LAST_RUNG: i32 = 20;
/// A side is given up once it costs this many times as much as the best setting.
const CLEARLY_WORSE: f64 = 1.25;
/// A short search cannot tell settings apart whose costs lie within this factor.
const AS_GOOD: f64 = 1.15;

/// The traps that were tried, by rising size of U/J.
pub(super) struct Scan(Vec<(f64, Outlook)>);

impl Scan {
    pub fn of(
        sequence: &Sequence,
        calibration: &Calibration,
        limits: &[ChannelLimits],
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        let progress = &optimise::time_limited(&progress.for_trial(), sequence, 1.0);
        let own = TrapModel::new(calibration).map(|model| model.u_over_j().abs());
        let first = own.clone().unwrap_or(USUAL_U_OVER_J);
        let try_rung = |rung: i32| {
            let size = first * 2_f64.powf(f64::from(rung) / 2.0);
            progress.status(&format!("trying U/J = {}", format_digits(size, "", 3)));
            let is_own = rung == 0 && own.is_ok();
            let trap = if is_own { calibration.trap } else { trap::adjusted(calibration, size)? };
            let calibration = knob::with_trap(calibration, trap);
            let outlook = optimise::outlook(sequence, &calibration, limits, seed, progress)?;
            Ok((size.copysign(calibration.atom.scattering_length_m), outlook))
        };
        let mut tried = BTreeMap::from([(0, try_rung(0))]);
        let cost =
            |result: &Result<(f64, Outlook)>| result.as_ref().map_or(f64::MAX, |it| it.1.cost());
        let best = |tried: &BTreeMap<i32, _>| {
            let costs = tried.iter().map(|(&rung, result)| (rung, cost(result)));
            costs.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::MAX))
        };
        for stride in [-2, 2] {
            let mut rung = 0;
            // Where no trap has worked yet, one further on still may.
            while cost(&tried[&rung]) / CLEARLY_WORSE <= best(&tried).1
                && (best(&tried).1 == f64::MAX || (rung - best(&tried).0) / stride < 2)
                && rung.abs() < LAST_RUNG
                && progress.stop().is_none()
            {
                rung += stride;
                tried.insert(rung, try_rung(rung));
            }
        }
        let (middle, _) = best(&tried);
        for rung in [middle - 1, middle + 1].into_iter().filter(|_| progress.stop().is_none()) {
            tried.insert(rung, try_rung(rung));
        }
        let found: Vec<_> = tried.values().flatten().copied().collect();
        match tried.remove(&0) {
            Some(Err(error)) if found.is_empty() && !progress.is_interrupted() => Err(error),
            _ => Ok(Self(found)),
        }
    }

    /// The best U/J. If the trap is `fixed` at a U/J, one as good that it is close enough to.
    pub fn choice(&self, fixed: Option<f64>) -> Option<f64> {
        let mut ranked = self.0.clone();
        ranked.sort_by(|a, b| a.1.cost().total_cmp(&b.1.cost()));
        let &(best, outlook) = ranked.first()?;
        let as_good = ranked.iter().filter(|it| it.1.cost() <= AS_GOOD * outlook.cost());
        let is_near = |&it: &f64| fixed.is_some_and(|fixed| knob::is_tolerated(fixed, it));
        Some(as_good.map(|it| it.0).find(is_near).unwrap_or(best))
    }

    pub fn choices(&self) -> Vec<TrapChoice> {
        let choice = |&(u_over_j, outlook): &(f64, Outlook)| {
            let Outlook { expected, errors_cost, loss_cost, leakage_cost } = outlook;
            TrapChoice { u_over_j, expected, errors_cost, loss_cost, leakage_cost }
        };
        self.0.iter().map(choice).collect()
    }
}
