//! Pulses in the many-atom model that `run` optimises with.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Model, Pulse};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::physics::atoms::{self, Amplitudes, LowestBand, OrbitalBasis, TiltCoordinates};
use crate::physics::trap::{Atom, Calibration, Levels, Trap, TrapModel, Waveform};

const ORBITALS_PER_WELL: usize = 5;
/// The range of tilts is rounded outward to this share of the gap, so that it seldom changes.
const SPAN_STEP: f64 = 0.1;
const REMEMBERED: usize = 12;

/// Remembers its latest traps, since most changes of a calibration are only changes of the light.
#[derive(Default)]
pub(crate) struct ManyAtom {
    traps: Memory<(Atom, Trap), Solved>,
}

struct Solved {
    frame: TiltCoordinates,
    ranking: OrbitalBasis,
    /// The tilt at which the bias equals the gap.
    gap: f64,
    /// By the number of atoms and the steps of tilt that they span.
    bands: Memory<(usize, Vec<[f64; 2]>), LowestBand>,
}

impl Model for ManyAtom {
    fn populations(&self, calibration: &Calibration, pulses: &[&Pulse]) -> Result<Vec<Vec<f64>>> {
        let solved = self.traps.recall((calibration.atom, calibration.trap), || {
            let model = TrapModel::new(calibration)?;
            let gap = (model.row_gap_hz() / model.u_hz()).abs();
            let (frame, ranking) = (TiltCoordinates::new(&model), OrbitalBasis::new(&model));
            Ok(Solved { frame, ranking, gap, bands: Memory::default() })
        })?;
        let lights = pulses.iter().map(|pulse| light(calibration, pulse));
        let lights = lights.collect::<Result<Vec<_>>>()?;
        let span = solved.span(&lights)?;
        let populations = |(pulse, light): (&&Pulse, &Waveform)| {
            let band = solved.band(pulse.atoms(), &span)?;
            let mut initial = Amplitudes::zeros(pulse.outcomes().len(), 1);
            initial[pulse.unmoved()] = 1.0.into();
            Ok(band.evolve(light, &initial).reached.iter().map(|z| z.norm_sqr()).collect())
        };
        pulses.iter().zip(&lights).map(populations).collect()
    }
}

impl Solved {
    fn span(&self, lights: &[Waveform]) -> Result<Vec<[f64; 2]>> {
        let step = SPAN_STEP * self.gap;
        let mut steps = vec![[-1.0_f64, 1.0]; self.frame.pairs()];
        for light in lights {
            for ([low, high], [least, most]) in steps.iter_mut().zip(self.frame.span(light, 0.0)) {
                (*low, *high) = (low.min((least / step).floor()), high.max((most / step).ceil()));
            }
        }
        if steps.as_flattened().iter().any(|steps| steps.abs() * SPAN_STEP > 0.91) {
            return Err(Error::input("a pulse or its parked level tilts the trap past the gap")
                .with_help(
                    "check that the drives are fractions of full scale, and the calibration",
                ));
        }
        Ok(steps)
    }

    fn band(&self, atoms: usize, steps: &[[f64; 2]]) -> Result<Arc<LowestBand>> {
        self.bands.recall((atoms, steps.to_vec()), || {
            let orbitals = ORBITALS_PER_WELL * self.ranking.wells();
            let full = atoms::ManyAtom::new(&self.ranking, atoms, orbitals)?;
            let tilts = |ends: &[f64; 2]| ends.map(|end| end * SPAN_STEP * self.gap);
            let span: Vec<_> = steps.iter().map(tilts).collect();
            LowestBand::new(&full, &self.frame, &span, &Progress::default())
        })
    }
}

fn light(calibration: &Calibration, pulse: &Pulse) -> Result<Waveform> {
    let mut levels = Vec::new();
    for (index, tweezer) in calibration.tweezers.iter().enumerate() {
        let depth_hz = |drives: &[f64]| {
            let depth_hz = tweezer.depth_hz(drives[index]);
            depth_hz.map_err(|error| error.within(format!("tweezer {}", index + 1)))
        };
        let first_hz = depth_hz(&pulse.park)?;
        let changes = vec![(0.0, depth_hz(&pulse.drives)?), (pulse.time_s(), first_hz)];
        levels.push(Levels { first_hz, changes });
    }
    Ok(Waveform::through(&calibration.tweezers, &levels))
}

/// The latest few results of a costly function.
struct Memory<K, V>(Mutex<Vec<(K, Arc<V>)>>);

impl<K, V> Default for Memory<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq, V> Memory<K, V> {
    fn recall(&self, key: K, make: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = entries().iter().find(|(known, _)| *known == key) {
            return Ok(known.clone());
        }
        // The lock is free meanwhile, so that other threads can solve other traps.
        let value = Arc::new(make()?);
        let mut entries = entries();
        entries.insert(0, (key, value.clone()));
        entries.truncate(REMEMBERED);
        Ok(value)
    }
}
