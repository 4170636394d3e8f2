use super::simulated::DETECTION_ERROR;
use super::*;
use crate::calibration::fit::Fit;
use crate::calibration::fit::atoms::Pulse;
use crate::control::compile::ChannelLimits;
use crate::physics::lab::ErrorSource;
use crate::physics::trap::{Curve, Geometry, Trap, TrapModel};

const LIMITS: ChannelLimits = ChannelLimits {
    tick: Pulse::TICK,
    full_scale: 16383,
    max_word: 16383,
    max_rows: 100,
    max_row_ticks: 1_000_000,
    max_total_ticks: 10_000_000,
};

/// Off by 1 % in waist, 0.5 % in balance and saturation, and 5 % in scattering length.
/// The bits of `signs` choose the directions.
fn off(believed: &Calibration, signs: u64) -> Calibration {
    let by = |bit: usize, error: f64| if signs >> bit & 1 == 1 { 1.0 + error } else { 1.0 - error };
    let mut truth = believed.clone();
    truth.trap.waist_m *= by(0, 0.01);
    truth.atom.scattering_length_m *= by(1, 0.05);
    truth.tweezers[0].full_depth_hz *= by(2, 0.005);
    for (index, tweezer) in truth.tweezers.iter_mut().enumerate() {
        tweezer.curve = Curve::sin_squared(0.5 * by(3 + index, 0.005), None).unwrap();
    }
    truth
}

fn calibrated(believed: &Calibration, truth: &Calibration, plan: Plan) -> Result<Fit> {
    let (progress, limits) = (Progress::default(), vec![LIMITS; believed.tweezers.len()]);
    let mut atoms = SimulatedAtoms::new(truth.clone(), plan.seed);
    let mut campaign = Campaign::new(believed, limits, plan, &progress)?;
    campaign.run(&mut |pulse, shots| Ok(Tally::of(pulse, &atoms.count(pulse, shots)?)))?;
    assert!(campaign.shots_taken <= plan.most_shots());
    campaign.estimate.conclude(&campaign.tallies, &progress)
}

fn plan(shots: u64, most_atoms: usize, seed: u64) -> Plan {
    let scope = if most_atoms == 1 { Scope::OneAtom } else { Scope::TwoAtoms };
    Plan { scope, shots: Some(shots), longest_pulse_s: None, seed }
}

/// Each result's distance from the truth, in its own standard errors.
fn pulls(believed: &Calibration, truth: &Calibration, fit: &Fit) -> Vec<f64> {
    assert_eq!(fit.objections, [""; 0]);
    // The true trap at the drives that are now believed to be level.
    let new = fit.applied_to(believed);
    let level = new.drives(TrapModel::new(&new).unwrap().untilted_hz()).unwrap();
    let depths = truth.tweezers.iter().zip(level).map(|(it, drive)| it.depth_hz(drive).unwrap());
    let depths: Vec<f64> = depths.collect();
    let trap = Trap { depth_hz: (depths[0] + depths[depths.len() - 1]) / 2.0, ..truth.trap };
    let model = TrapModel::of(truth.atom, trap, depths.len()).unwrap();
    let pull = |(name, value): (&str, f64)| {
        let found = fit.parameters.iter().find(|parameter| parameter.name == name)?;
        Some((found.value - value) / found.sigma)
    };
    // Its error is mostly that of the common depth, which is not random here.
    assert!(pull(("waist", trap.waist_m)).unwrap().abs() < 2.0);
    let known = [("j", model.j_hz()), ("u", model.u_hz()), ("detection_error_1", DETECTION_ERROR)];
    let tilt = model.tilts(&depths)[0];
    let per_tilt = model.depths_per_tilt_hz();
    let imbalance = tilt * (per_tilt[(0, 0)] - per_tilt[(1, 0)]) / truth.trap.depth_hz;
    known
        .into_iter()
        .filter_map(pull)
        .chain([imbalance / new.uncertainty[ErrorSource::Balance]])
        .collect()
}

/// `CALC_HW_SEEDS` makes the run longer, and `--nocapture` shows the shares.
#[test]
fn two_thirds_of_the_true_values_lie_within_one_sigma() {
    let seeds = std::env::var("CALC_HW_SEEDS").map_or(16, |text| text.parse().unwrap());
    let believed = Calibration::reference();
    let of_seed = |seed| {
        let truth = off(&believed, seed * 7);
        pulls(&believed, &truth, &calibrated(&believed, &truth, plan(20_000, 2, seed)).unwrap())
    };
    let all: Vec<Vec<f64>> = (0..seeds).map(of_seed).collect();
    let share = |pulls: &[f64]| {
        pulls.iter().filter(|pull| pull.abs() < 1.0).count() as f64 / pulls.len() as f64
    };
    for (index, name) in ["j", "u", "detection error", "balance"].iter().enumerate() {
        println!("{name}: {}", share(&all.iter().map(|it| it[index]).collect::<Vec<_>>()));
    }
    let all = all.concat();
    let by_chance = (0.68 * 0.32 / all.len() as f64).sqrt();
    assert!((share(&all) - 0.68).abs() < 3.0 * by_chance, "{}", share(&all));
    assert!(all.iter().all(|pull| pull.abs() < 5.0), "{all:?}");
}

#[test]
fn three_tweezers_and_gaussian_beams_are_calibrated_too() {
    let (mut three, mut beams) = (Calibration::reference(), Calibration::reference());
    three.tweezers.push(three.tweezers[0].clone());
    three.trap.waist_m = 344.762e-9;
    three.trap.geometry = Geometry::Line { transverse_hz: [10e3; 2] };
    beams.trap.geometry = Geometry::Beams { wavelength_m: 852e-9, rayleigh_range_m: None };
    (beams.trap.waist_m, beams.trap.separation_m) = (707e-9, 880e-9);
    for believed in [three, beams] {
        let truth = off(&believed, 0b011_010);
        let fit = calibrated(&believed, &truth, plan(20_000, 2, 2)).unwrap();
        let pulls = pulls(&believed, &truth, &fit);
        assert!(pulls.len() == 4 && pulls.iter().all(|pull| pull.abs() < 4.0), "{pulls:?}");
        assert!(fit.applied_to(&believed).uncertainty[ErrorSource::Balance] < 1e-5);
    }
}

#[test]
fn curves_are_bent_only_where_the_counts_demand_it() {
    let smooth = Calibration::reference();
    let mut coarse = smooth.clone();
    let (drives, intensities) =
        ([0.0, 0.1, 0.2, 0.3, 0.4, 0.5], [0.0, 0.095, 0.345, 0.655, 0.905, 1.0]);
    for tweezer in &mut coarse.tweezers {
        tweezer.curve = Curve::through(&drives, &intensities).unwrap();
    }
    let truth = off(&smooth, 0b01_101);
    for (believed, is_bent) in [(smooth, false), (coarse, true)] {
        let fit = calibrated(&believed, &truth, plan(20_000, 2, 1)).unwrap();
        let pulls = pulls(&believed, &truth, &fit);
        assert!(pulls.iter().all(|pull| pull.abs() < 4.0), "{pulls:?}");
        assert_eq!(fit.applied_to(&believed).tweezers[0].curve.points().len() > 6, is_bent);
    }
}

#[test]
fn a_trap_too_far_off_to_find_is_an_error() {
    let believed = Calibration::reference();
    let mut truth = believed.clone();
    truth.trap.waist_m *= 0.7;
    let error = calibrated(&believed, &truth, plan(20_000, 1, 1)).unwrap_err();
    assert!(error.to_string().contains("balance of tweezers 1 and 2 was not found"), "{error}");
}
