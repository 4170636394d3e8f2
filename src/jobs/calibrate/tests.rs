use super::simulated::DETECTION_ERROR;
use super::*;
use crate::calibration::fit::atoms::Pulse;
use crate::calibration::fit::{Change, Fit};
use crate::control::compile::ChannelLimits;
use crate::physics::lab::ErrorSource;
use crate::physics::trap::{Adjust, Curve, Geometry, Trap, TrapModel};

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
    let mut atoms =
        SimulatedAtoms::new(truth.clone(), plan.aim().most_atoms(), plan.seed, &progress)?;
    let mut campaign = Campaign::new(believed, limits, plan, &progress)?;
    campaign.run(&mut |pulse, _, shots| atoms.count(pulse, shots))?;
    assert!(campaign.log.shots_taken <= plan.most_shots());
    campaign.estimate.conclude(&campaign.log.tallies, &progress)
}

fn plan(shots: u64, scope: Scope, seed: u64) -> Plan {
    Plan { scope, shots: Some(shots), longest_pulse_s: None, seed }
}

/// A result's distance from the `truth`, in its own standard errors.
fn pull(fit: &Fit, name: &str, truth: f64) -> f64 {
    let found = fit.parameters.iter().find(|parameter| parameter.name == name);
    let found = found.unwrap_or_else(|| panic!("no {name}"));
    (found.value - truth) / found.sigma
}

/// Each result's distance from the truth, in its own standard errors.
fn pulls(believed: &Calibration, truth: &Calibration, fit: &Fit) -> Vec<f64> {
    assert_eq!(fit.objections, [""; 0]);
    // The true trap at the drives that are now believed to be level.
    let new = fit.applied_to(believed);
    let level = new.drives(TrapModel::new(&new).unwrap().untilted_hz()).unwrap();
    let depths = truth.depths_hz(&level).unwrap();
    let trap = Trap { depth_hz: (depths[0] + depths[depths.len() - 1]) / 2.0, ..truth.trap };
    let model = TrapModel::of(truth.atom, trap, depths.len()).unwrap();
    // Its error is mostly that of the common depth, which is not random here.
    assert!(pull(fit, "waist", trap.waist_m).abs() < 2.0);
    let known = [("j", model.j_hz()), ("u", model.u_hz()), ("detection_error_1", DETECTION_ERROR)];
    let tilt = model.tilts(&depths)[0];
    let per_tilt = model.depths_per_tilt_hz();
    let imbalance = tilt * (per_tilt[(0, 0)] - per_tilt[(1, 0)]) / truth.trap.depth_hz;
    known
        .into_iter()
        .map(|(name, value)| pull(fit, name, value))
        .chain([imbalance / new.uncertainty[ErrorSource::Balance]])
        .collect()
}

/// `CALC_HW_SEEDS` makes the run longer, and `--nocapture` shows the shares.
#[test]
fn two_thirds_of_the_true_values_lie_within_one_sigma() {
    let seeds = std::env::var("CALC_HW_SEEDS").map_or(6, |text| text.parse().unwrap());
    let believed = Calibration::reference();
    let of_seed = |seed| {
        let truth = off(&believed, seed * 7);
        let fit = calibrated(&believed, &truth, plan(2000, Scope::TwoAtoms, seed)).unwrap();
        assert_eq!(fit.applied_to(&believed).noise, None);
        pulls(&believed, &truth, &fit)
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
        let fit = calibrated(&believed, &truth, plan(3000, Scope::TwoAtoms, 2)).unwrap();
        let pulls = pulls(&believed, &truth, &fit);
        assert!(pulls.len() == 4 && pulls.iter().all(|pull| pull.abs() < 4.0), "{pulls:?}");
        assert!(fit.applied_to(&believed).uncertainty[ErrorSource::Balance] < 1e-4);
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
        let fit = calibrated(&believed, &truth, plan(20_000, Scope::TwoAtoms, 1)).unwrap();
        let pulls = pulls(&believed, &truth, &fit);
        assert!(pulls.iter().all(|pull| pull.abs() < 4.0), "{pulls:?}");
        assert_eq!(fit.applied_to(&believed).tweezers[0].curve.points().len() > 6, is_bent);
    }
}

#[test]
fn attractive_and_free_atoms_are_calibrated_too() {
    for factor in [-1.0, 0.0] {
        let mut believed = Calibration::reference();
        believed.atom.scattering_length_m *= factor;
        let mut truth = off(&believed, 0b10_110);
        truth.atom.scattering_length_m += 1e-10;
        let fit = calibrated(&believed, &truth, plan(1500, Scope::TwoAtoms, 3)).unwrap();
        let pulls = pulls(&believed, &truth, &fit);
        assert!(pulls.iter().all(|pull| pull.abs() < 4.0), "{pulls:?}");
    }
}

#[test]
fn a_separation_that_the_lab_sets_is_fitted_and_its_tones_stay() {
    let mut believed = Calibration::reference();
    believed.trap.adjust = Adjust::Separation;
    believed.deflector.tones_hz = vec![78e6, 83e6];
    believed.deflector.position_m_per_hz = Some(1e-13);
    believed.tweezers.iter_mut().for_each(|tweezer| tweezer.full_depth_hz = 500e3);
    let mut truth = believed.clone();
    truth.trap.separation_m *= 1.01;
    truth.deflector.cross_compression = 0.6;
    let fit = calibrated(&believed, &truth, plan(4000, Scope::OneAtom, 1)).unwrap();
    let new = fit.applied_to(&believed);
    assert_eq!(new.trap.waist_m, believed.trap.waist_m);
    assert!((new.trap.separation_m / truth.trap.separation_m - 1.0).abs() < 3e-3);
    assert!((new.tones_hz()[0] - believed.tones_hz()[0]).abs() < 1e-3);
    assert!((new.deflector.cross_compression - 0.6).abs() < 0.3, "{:?}", fit.parameters);
    assert!(pull(&fit, "cross_compression", 0.6).abs() < 4.0);
}

#[test]
fn three_atoms_show_their_shift() {
    let believed = Calibration::reference();
    let mut truth = off(&believed, 0b01_001);
    truth.atom.three_body_shift_hz = -21.5;
    let fit = calibrated(&believed, &truth, plan(3000, Scope::ThreeAtoms, 1)).unwrap();
    assert!(pull(&fit, "three_body_shift", -21.5).abs() < 4.0);
    assert!((fit.applied_to(&believed).atom.three_body_shift_hz + 21.5).abs() < 6.0);
}

#[test]
fn a_quick_calibration_changes_the_balance_alone() {
    let believed = Calibration::reference();
    let mut truth = believed.clone();
    truth.tweezers[0].full_depth_hz *= 1.003;
    let plan = Plan { shots: None, ..plan(0, Scope::Quick, 1) };
    let fit = calibrated(&believed, &truth, plan).unwrap();
    let is_of_balance =
        |it: &Change| matches!(it, Change::FullDepth { .. } | Change::Uncertainty(_));
    assert!(fit.changes.iter().all(is_of_balance), "{:?}", fit.changes);
    let new = fit.applied_to(&believed);
    let sigma = new.uncertainty[ErrorSource::Balance];
    let balance = new.tweezers[0].full_depth_hz / new.tweezers[1].full_depth_hz;
    assert!((balance - 1.003).abs() < 4.0 * sigma && sigma < 3e-4, "{balance} ± {sigma}");
    assert_eq!(new.uncertainty[ErrorSource::Waist], 0.0);
}

#[test]
fn a_trap_too_far_off_to_find_is_an_error() {
    let believed = Calibration::reference();
    let mut truth = believed.clone();
    truth.trap.waist_m *= 0.7;
    let error = calibrated(&believed, &truth, plan(20_000, Scope::OneAtom, 1)).unwrap_err();
    assert!(error.to_string().contains("balance of tweezers 1 and 2 was not found"), "{error}");
}
