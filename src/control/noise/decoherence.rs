//! The processes that spoil a shot while it plays, and the share of shots that each leaves.

use std::f64::consts::PI;

use super::filter;
use crate::base::error::Result;
use crate::control::problem::TrapProblem;
use crate::physics::atoms::{Amplitudes, LowestBand};
use crate::physics::lab::{IntensityNoise, Loss, Species};
use crate::physics::task::{Branch, occupations};
use crate::physics::trap::{Geometry, TrapModel, Waveform};

/// The populations are sampled about this often for the three-body loss.
const SAMPLES: f64 = 128.0;
/// Tilts and collisions spread a transition to a higher band over about ± this share.
const LINE_WIDTH: f64 = 0.03;

/// A way in which a shot is spoilt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::control) enum Process {
    /// Intensity noise shakes the bias.
    IntensityNoise,
    /// Intensity noise lifts atoms out of the lowest band.
    Heating,
    Scattering,
    ThreeBody,
    Lifetime,
    HotAtoms,
}

/// The share of shots that one process leaves unspoilt.
#[derive(Debug, Clone)]
pub(in crate::control) struct Survival {
    pub process: Process,
    pub of_branches: Vec<f64>,
}

/// Time that the atoms spend outside the sequence, as in the loading ramps.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::control) struct LossExposure {
    pub duration_s: f64,
    /// Weighted by the depth over the working depth.
    pub by_depth_s: f64,
    /// Weighted by the squared density over that at the working depth.
    pub by_density_s: f64,
}

/// The rates of every [`Process`] that the calibration tells of.
#[derive(Debug, Clone)]
pub(in crate::control) struct Decoherence {
    /// As stated, but with the species' own scattering rate where none is.
    pub loss: Loss,
    pub intensity: Option<IntensityNoise>,
    /// For one atom.
    heating_per_s: Option<f64>,
    /// For each well, the events a second over n(n − 1)(n − 2).
    three_body_per_s: Option<Vec<f64>>,
}

impl Decoherence {
    pub fn new(problem: &TrapProblem) -> Result<Self> {
        let (calibration, model) = (problem.calibration, &problem.model);
        let mut loss = calibration.loss.unwrap_or_default();
        if let (None, Geometry::Beams { wavelength_m, .. }) =
            (loss.scattering_rate_per_s, model.trap.geometry)
        {
            loss.scattering_rate_per_s = Species::with_mass(model.atom.mass_kg)
                .and_then(|it| it.scattering_rate_per_s(wavelength_m, model.trap.depth_hz));
        }
        let intensity = calibration.noise.as_ref().and_then(|noise| noise.intensity.clone());
        // L counts atoms, three to an event.
        let three_body =
            |l: f64| model.sixth_power_integrals_per_m6().iter().map(|it| l / 3.0 * it).collect();
        Ok(Self {
            heating_per_s: intensity.as_ref().map(|noise| heating_per_s(noise, model)),
            three_body_per_s: loss.three_body_m6_per_s.map(three_body),
            loss,
            intensity,
        })
    }

    /// What all processes leave, with the branches combined.
    pub fn survival(&self, problem: &TrapProblem, bands: &[LowestBand], light: &Waveform) -> f64 {
        let each = self.survivals(problem, bands, light, LossExposure::default());
        problem.goal.fidelity(Survival::together(&each, bands.len()))
    }

    /// What hot atoms leave, however short the sequence.
    pub fn initial_survival(&self, problem: &TrapProblem) -> f64 {
        let chance = self.loss.ground_state.unwrap_or(1.0);
        problem.goal.fidelity(problem.goal.branches.iter().map(|it| chance.powi(it.atoms as i32)))
    }

    /// One entry for each process that is known.
    pub fn survivals(
        &self,
        problem: &TrapProblem,
        bands: &[LowestBand],
        light: &Waveform,
        outside: LossExposure,
    ) -> Vec<Survival> {
        let mut survivals = Vec::new();
        let mut add = |process, survival: &dyn Fn(&LowestBand, &Branch) -> f64| {
            let branches = bands.iter().zip(&problem.goal.branches);
            let of_branches = branches.map(|(band, branch)| survival(band, branch)).collect();
            survivals.push(Survival { process, of_branches });
        };
        if let Some(noise) = &self.intensity {
            // A shaken state still overlaps the wanted one, so this falls slower than exp(−cost).
            add(Process::IntensityNoise, &|band, branch| {
                1.0 / (1.0 + filter::cost(noise, band, branch, light))
            });
        }
        let lit_s = lit_s(&problem.model, light) + outside.by_depth_s;
        let whole_s = light.duration_s() + outside.duration_s;
        let events_an_atom = [
            (Process::Heating, self.heating_per_s.map(|rate| rate * lit_s)),
            (Process::Scattering, self.loss.scattering_rate_per_s.map(|rate| rate * lit_s)),
            (Process::Lifetime, self.loss.lifetime_s.map(|lifetime_s| whole_s / lifetime_s)),
            (Process::HotAtoms, self.loss.ground_state.map(|chance| -chance.ln())),
        ];
        for (process, events) in events_an_atom {
            if let Some(events) = events {
                add(process, &|_, branch| (-events * branch.atoms as f64).exp());
            }
        }
        if let Some(rates) = &self.three_body_per_s {
            add(Process::ThreeBody, &|band, branch| {
                (-three_body_events(rates, band, branch, light, outside.by_density_s)).exp()
            });
        }
        survivals
    }
}

impl Survival {
    /// What all of `survivals` leave of each of the `branches`.
    pub fn together(survivals: &[Self], branches: usize) -> Vec<f64> {
        (0..branches).map(|i| survivals.iter().map(|it| it.of_branches[i]).product()).collect()
    }
}

/// The duration of `light`, weighted by its mean depth over the working one.
fn lit_s(model: &TrapModel, light: &Waveform) -> f64 {
    let dose = light.pieces.iter().map(|it| it.duration_s * it.depths_hz.iter().sum::<f64>());
    dose.sum::<f64>() / model.untilted_hz().iter().sum::<f64>()
}

/// Fermi's golden rule, 2π² Σ S(fₘ) A² |⟨m|I|w⟩|², over the beams I of depth A and the levels m
/// above the band, and averaged over the wells w.
fn heating_per_s(noise: &IntensityNoise, model: &TrapModel) -> f64 {
    let (orbitals, wells) = (model.orbitals(), model.wells());
    let mut sum = 0.0;
    for (beam, depth_hz) in orbitals.light.iter().zip(model.untilted_hz()) {
        for (level, &hz) in orbitals.energies_hz.iter().enumerate().skip(wells) {
            let power = noise.power(hz * (1.0 - LINE_WIDTH), hz * (1.0 + LINE_WIDTH));
            let coupling = beam.view((level, 0), (1, wells)).norm_squared() * depth_hz.powi(2);
            sum += coupling * power / (2.0 * LINE_WIDTH * hz);
        }
    }
    2.0 * PI * PI * sum / wells as f64
}

/// The mean number of events. Half of `outside_s` is spent in the first state and half in the last.
fn three_body_events(
    rates_per_s: &[f64],
    band: &LowestBand,
    branch: &Branch,
    light: &Waveform,
    outside_s: f64,
) -> f64 {
    let triples = |n: &usize| (n * n.saturating_sub(1) * n.saturating_sub(2)) as f64;
    let of_state =
        |state: Vec<usize>| state.iter().zip(rates_per_s).map(|(n, it)| triples(n) * it).sum();
    let of_states: Vec<f64> =
        occupations(branch.atoms, rates_per_s.len()).into_iter().map(of_state).collect();
    let rate_per_s = |state: &Amplitudes| {
        let weighted = state.row_iter().zip(&of_states).map(|(row, it)| row.norm_squared() * it);
        weighted.sum::<f64>() / state.ncols() as f64
    };
    let trajectory = band.evolve(light, &branch.initial);
    let mut events =
        outside_s / 2.0 * (rate_per_s(&branch.initial) + rate_per_s(&trajectory.reached));
    let spacing_s = light.duration_s() / SAMPLES;
    for (index, piece) in light.pieces.iter().enumerate() {
        let parts = (piece.duration_s / spacing_s).ceil();
        let part_s = piece.duration_s / parts;
        for part in 0..parts as usize {
            let state = trajectory.within(light, index, (part as f64 + 0.5) * part_s);
            events += rate_per_s(&state) * part_s;
        }
    }
    events
}
