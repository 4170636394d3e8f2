//! What a fit of counts tells its user besides the numbers.

use super::conclusion::{Motion, SIGNIFICANT};
use super::errors::{Errors, FIXING};
use super::response::Barrier;
use super::unknown::Unknown;
use super::{Aim, Camera, Estimate};
use crate::base::error::Result;
use crate::base::numeric::symmetric::Spectrum;
use crate::base::units::{self, format_digits};

/// The infidelity that is worth a rebalancing, or a warning.
const NOTICEABLE: f64 = 1e-3;

pub(super) fn percent(share: f64) -> String {
    format!("{} %", format_digits(100.0 * share, "", 2))
}

impl Estimate {
    pub(super) fn notes(&self, errors: &Errors<'_>, motion: &Motion) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        let infidelity = self.infidelity()?;
        if infidelity < 0.1 {
            let gain = match self.wanders() {
                true => "more shots would gain little, since the balance wanders".into(),
                false => format!("twice the shots would gain about {:.0e}", infidelity / 2.0),
            };
            notes.push(format!(
                "the errors of this fit cost a transfer of three atoms about {infidelity:.0e}; {gain}"
            ));
        }
        notes.extend(self.of_flaws(errors, motion));
        if self.unknowns.aim != Aim::Balance {
            notes.extend(self.left_open(errors));
        }
        Ok(notes)
    }

    pub(super) fn warnings(&self, errors: &Errors<'_>, motion: &Motion) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.unknowns.aim == Aim::Balance {
            let by_barrier = self.response().by_barrier.j;
            let change = self.value(Unknown::Barrier) * by_barrier;
            let least = SIGNIFICANT * errors.of(Unknown::Barrier) * by_barrier.abs();
            if change.abs() > least.max(0.01) {
                warnings.push(format!(
                    "J is {} off the calibration's, and only the balance is corrected; calibrate \
                     without --quick",
                    percent(change.exp_m1().abs())
                ));
            }
        }
        for atoms in 2..=self.unknowns.aim.most_atoms() {
            let hopping = Unknown::Hopping(atoms);
            if self.value(hopping).abs() > (SIGNIFICANT * errors.of(hopping)).max(0.01) {
                warnings.push(format!(
                    "{atoms} atoms tunnel {} {} than the model has it, so its figures for several \
                     atoms are too hopeful; check `model`, the depth and the trap frequencies",
                    percent(self.value(hopping).abs()),
                    if self.value(hopping) > 0.0 { "faster" } else { "slower" }
                ));
            }
        }
        if motion.jitter.0 > self.balance_costing(NOTICEABLE) && self.unknowns.base.noise.is_none()
        {
            let next = match self.unknowns.aim {
                Aim::Balance => "calibrate without --quick to store it",
                Aim::Trap { .. } => "with it in [noise], `run` chooses sequences that forgive it",
            };
            warnings.push(format!(
                "the balance jitters by {} from shot to shot; {next}",
                percent(motion.jitter.0)
            ));
        }
        warnings
    }

    fn of_flaws(&self, errors: &Errors<'_>, motion: &Motion) -> Vec<String> {
        let mut notes = Vec::new();
        let is_real = |drift: &&(f64, f64)| drift.0.abs() > SIGNIFICANT * drift.1;
        let drift = motion.drifts.iter().filter(is_real).map(|it| it.0.abs()).fold(0.0, f64::max);
        let walk = self.wander_step() / self.unknowns.stretch.sqrt();
        if drift > 0.0 || walk > 0.0 {
            let allowed = self.balance_costing(NOTICEABLE);
            notes.push(format!(
                "the balance moves by about {} in 1000 shots, and is given as it was at the last. \
                 That costs a transfer of three atoms {NOTICEABLE} after about {:.0} more shots; \
                 `calibrate --quick` follows it",
                percent((1e3 * drift).hypot(1e3_f64.sqrt() * walk)),
                (allowed / drift).min((allowed / walk).powi(2))
            ));
        } else if motion.is_drift_hidden {
            notes.push(
                "the balance is taken to be steady, since this order of pulses would hide a drift; \
                 repeat the first pulses at the end to see one"
                    .into(),
            );
        }
        let damping = self.value(Unknown::Damping);
        if damping > SIGNIFICANT * errors.of(Unknown::Damping) {
            notes.push(format!(
                "apart from any jitter of the balance, oscillations fade in about {}, as from noise \
                 in the depth or the intensity, or from hot atoms",
                format_digits(1.0 / (damping * self.unknowns.j_hz), "s", 2)
            ));
        }
        if self.camera == Camera::Parity {
            notes.push(
                "no picture shows two atoms in a tweezer, so the camera is taken to see parity"
                    .into(),
            );
        }
        notes
    }

    fn left_open(&self, errors: &Errors<'_>) -> Vec<String> {
        let (unknowns, response) = (&self.unknowns, self.response());
        let describe = |unknown: &Unknown| unknown.describe(unknowns.barrier);
        let mut notes = Vec::new();
        if errors.fixes(Unknown::Barrier) {
            let worth =
                units::format_digits((response.by_depth.j / response.by_barrier.j).abs(), "", 2);
            notes.push(match unknowns.barrier {
                Barrier::Waist => format!(
                    "the counts fix J, but hardly tell the waist from the common depth. The depth \
                     is taken to be right to 1 %, which is worth {worth} % of the waist; `refit \
                     trap-frequency` measures it"
                ),
                Barrier::Separation => "the counts fix J, but hardly tell the separation from the \
                    waist and the common depth. The separation is fitted, since this lab sets it; \
                    the other two are left alone, and taken to be right to 1 %"
                    .into(),
            });
        }
        if unknowns.has_bends() {
            notes.push(
                "the curves bend otherwise than the calibration had them, so they are now tables, \
                 corrected near the working drives"
                    .into(),
            );
        }
        let is_open = |it: Unknown| unknowns.spread(it) > 0.0 || it == Unknown::ScatteringLength;
        let open = unknowns.list.iter().copied().filter(|&it| it.is_of_trap() && is_open(it));
        let (seen, unseen): (Vec<_>, Vec<_>) = open.partition(|&it| self.is_seen(it));
        if !unseen.is_empty() {
            let names: Vec<String> = unseen.iter().map(describe).collect();
            notes.push(format!("not fixed by these counts, and left alone: {}", names.join("; ")));
        }
        if seen.is_empty() {
            return notes;
        }
        let scaled: Vec<_> = seen.iter().map(|&it| self.only(it) * unknowns.spread(it)).collect();
        let Spectrum { values, vectors } =
            Spectrum::of(nalgebra::DMatrix::from_fn(seen.len(), seen.len(), |a, b| {
                scaled[a].dot(&(&self.information * &scaled[b]))
            }));
        for (_, direction) in values.iter().zip(vectors.column_iter()).filter(|it| *it.0 < FIXING) {
            let involved =
                seen.iter().zip(&direction).filter(|it| it.1.abs() > 0.02 * direction.amax());
            let names: Vec<String> = involved.map(|it| describe(it.0)).collect();
            notes.push(format!(
                "these trade against each other, so only their joint effect is fixed: {}",
                names.join("; ")
            ));
        }
        notes
    }
}
