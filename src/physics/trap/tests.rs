//! The solver against values from independent programs: a NumPy solver in one dimension, and
//! HubbardTweezer in three.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::base::units::{BOHR_RADIUS_M, DALTON_KG};

#[track_caller]
fn assert_close(got: f64, wanted: f64, relative: f64) {
    assert!((got / wanted - 1.0).abs() <= relative, "{got} is not {wanted}");
}

impl Calibration {
    /// The reference atoms in two Gaussian beams.
    pub fn beams(wavelength_nm: f64, waist_nm: f64, depth_hz: f64, separation_nm: f64) -> Self {
        let mut calibration = Calibration::reference();
        calibration.trap = Trap {
            geometry: Geometry::Beams {
                wavelength_m: wavelength_nm * 1e-9,
                rayleigh_range_m: None,
            },
            depth_hz,
            separation_m: separation_nm * 1e-9,
            waist_m: waist_nm * 1e-9,
            ..calibration.trap
        };
        calibration.tweezers.iter_mut().for_each(|tweezer| tweezer.full_depth_hz = 400e3);
        calibration
    }
}

#[test]
fn the_default_trap_matches_the_reference_table() {
    let model = TrapModel::new(&Calibration::reference()).unwrap();
    for [tilt, d, j, u_left, u_right, gap] in [
        [0.0, 0.0, 217.978, 871.891, 871.891, 10509.5],
        [1.0, 494.037, 219.157, 876.035, 867.567, 10133.8],
        [2.0, 988.148, 222.757, 880.025, 863.032, 9603.3],
        [4.0, 1976.912, 238.185, 887.626, 853.133, 8380.3],
    ] {
        let hubbard = model.hubbard(tilt).unwrap();
        assert!((hubbard.depths_hz[0] - 70e3 - d).abs() < 0.01, "{hubbard:?}");
        assert!((hubbard.bias_hz[0] - tilt * 871.891).abs() < 0.01);
        assert_close(hubbard.j_hz[0], j, 1e-5);
        assert_close(hubbard.u_hz[0], u_left, 1e-5);
        assert_close(hubbard.u_hz[1], u_right, 1e-5);
        assert_close(hubbard.gap_hz, gap, 1e-5);
    }
    assert!(model.convergence().unwrap() < 1e-6);
}

#[test]
fn both_readings_of_the_papers_depth_give_their_tunnelling() {
    for (depth_hz, j_hz, tolerance) in [(440e3, 0.0213, 3e-3), (70.028e3, 92.83, 1e-4)] {
        let mut calibration = Calibration::reference();
        calibration.trap = Trap { depth_hz, waist_m: 1e-6 / 3.0, ..calibration.trap };
        assert_close(TrapModel::new(&calibration).unwrap().j_hz(), j_hz, tolerance);
    }
}

#[test]
fn gaussian_beams_match_hubbard_tweezer() {
    let mut lithium = Calibration::beams(780.0, 1000.0, 52.26e3, 1550.0);
    lithium.atom = Atom {
        mass_kg: 7.016_003_436_6 * DALTON_KG,
        scattering_length_m: 300.0 * BOHR_RADIUS_M,
        three_body_shift_hz: 0.0,
    };
    for (calibration, j_hz, u_hz) in [
        (Calibration::beams(852.0, 707.0, 96e3, 808.0), 533.515, 120.358),
        (Calibration::beams(852.0, 707.0, 96e3, 880.0), 29.8406, 144.731),
        (lithium, 362.366, 220.818),
    ] {
        let model = TrapModel::new(&calibration).unwrap();
        assert_close(model.j_hz(), j_hz, 1e-4);
        assert_close(model.u_hz(), u_hz, 1e-4);
        assert!(model.convergence().unwrap() < 1e-4);
    }
}

#[test]
fn an_axial_level_between_the_pair_is_not_taken_for_a_well() {
    let calibration = Calibration::beams(852.0, 707.0, 96e3, 900.0);
    let model = TrapModel::new(&calibration).unwrap();
    let axial_hz = model.hubbard(0.0).unwrap().gap_hz;
    assert_close(axial_hz, calibration.trap.frequencies_hz(&calibration.atom)[2], 0.2);
    let tilted = model.hubbard(1.3 * axial_hz / model.u_hz()).unwrap();
    assert_close(tilted.bias_hz[0], 1.3 * axial_hz, 1e-5);
    assert_close(tilted.u_hz[1], model.u_hz(), 0.1);
}

#[test]
fn every_knob_reaches_a_wanted_ratio_with_two_or_three_tweezers() {
    for mut calibration in [Calibration::reference(), Calibration::beams(852.0, 707.0, 96e3, 880.0)]
    {
        for adjust in [Adjust::Waist, Adjust::Depth, Adjust::Separation] {
            for wells in [2, 3] {
                calibration.tweezers.resize(wells, calibration.tweezers[0].clone());
                calibration.trap.adjust = adjust;
                let trap = adjusted(&calibration, 3.0).unwrap();
                assert_eq!(trap, calibration.trap.with_knob(trap.knob()));
                let model = TrapModel::of(calibration.atom, trap, wells).unwrap();
                assert_close(model.u_over_j(), 3.0, 1e-5);
            }
        }
    }
}

#[test]
fn attractive_atoms_reach_a_ratio_of_either_sign_and_keep_their_resonant_tilts() {
    let mut calibration = Calibration::reference();
    assert!(adjusted(&calibration, -3.0).is_err());
    calibration.atom.scattering_length_m *= -1.0;
    let trap = adjusted(&calibration, 3.0).unwrap();
    assert_eq!(trap, adjusted(&calibration, -3.0).unwrap());
    let model = TrapModel::new(&calibration.with_trap(trap)).unwrap();
    assert_close(model.u_over_j(), -3.0, 1e-5);
    assert_close(model.hubbard(2.0).unwrap().bias_hz[0], 2.0 * model.u_hz(), 1e-6);
}

#[test]
fn a_deep_well_has_the_density_of_an_oscillator_and_a_shift_that_follows_it() {
    for mut calibration in [Calibration::reference(), Calibration::beams(852.0, 707.0, 96e3, 950.0)]
    {
        calibration.atom.three_body_shift_hz = 1.0;
        let sixth = |calibration: &Calibration| {
            let model = TrapModel::new(calibration).unwrap();
            // For any Gaussian, ∫φ⁶ = (4/3)^(3/2) (∫φ⁴)².
            let strength = 8.0 * std::f64::consts::PI * model.atom.kinetic_hz_m2();
            let fourth = model.u_hz() / (strength * model.atom.scattering_length_m);
            let sixth = model.sixth_power_integrals_per_m6()[0];
            assert_close(sixth, (4f64 / 3.0).powf(1.5) * fourth * fourth, 0.04);
            sixth
        };
        let deeper = calibration
            .with_trap(Trap { depth_hz: 1.5 * calibration.trap.depth_hz, ..calibration.trap });
        assert_close(deeper.atom.three_body_shift_hz, sixth(&deeper) / sixth(&calibration), 0.08);
    }
}

#[test]
fn the_balance_point_absorbs_a_force_and_the_middle_wells_extra_depth() {
    let mut calibration = Calibration::reference();
    calibration.trap.force_hz_per_m = 1.9e3 / 900e-9;
    let pulled = TrapModel::new(&calibration).unwrap().hubbard(0.0).unwrap();
    assert!(pulled.bias_hz[0].abs() < 1e-4 && pulled.depths_hz[0] > pulled.depths_hz[1] + 1e3);

    let three = TrapModel::of(calibration.atom, Calibration::reference().trap, 3).unwrap();
    let depths = three.untilted_hz();
    assert!((depths[0] - 70e3).abs() < 1e-3 && depths[1] < 69e3, "{depths:?}");
    assert!(three.tilts(depths).iter().all(|tilt| tilt.abs() < 1e-7));
}

#[test]
fn what_cannot_be_reached_is_refused_with_the_range() {
    let calibration = Calibration::reference();
    let model = TrapModel::new(&calibration).unwrap();
    let reach = 100.0 * model.reachable_share(&[100.0]);
    assert!(reach > 11.0 && model.hubbard(reach).is_ok() && model.hubbard(reach + 0.1).is_err());
    assert!(model.hubbard(1e9).unwrap_err().to_string().contains(&format!("to {reach:.1}")[..5]));
    assert!(adjusted(&calibration, 0.01).unwrap_err().to_string().contains("U/J from 0."));
    let dark = calibration.drives(&[70e3, 120e3]).unwrap_err().to_string();
    assert!(dark.contains("tweezer 2: too little light") && dark.contains("112.000 kHz"));
}

#[test]
fn random_traps_are_solved_to_a_part_in_ten_thousand_or_refused() {
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let mut solved = 0;
    for _ in 0..60 {
        let mut calibration = Calibration::reference();
        calibration.atom.mass_kg = random.random_range(6.0..175.0) * DALTON_KG;
        calibration.trap.depth_hz = 10f64.powf(random.random_range(3.0..6.0));
        calibration.trap.waist_m = random.random_range(300e-9..1200e-9);
        calibration.trap.separation_m = calibration.trap.waist_m * random.random_range(0.9..1.7);
        if let Ok(model) = TrapModel::new(&calibration) {
            assert!(model.convergence().unwrap() < 1e-4, "{:?}", calibration.trap);
            solved += 1;
        }
    }
    assert!(solved > 35, "{solved}");
}

#[test]
fn a_curve_passes_its_points_rises_between_them_and_inverts() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..50 {
        let mut rising = || -> Vec<f64> {
            let gains = (0..8).map(|_| random.random_range(0.03f64..0.35).powi(2));
            gains.scan(0.0, |sum, gain| Some(std::mem::replace(sum, *sum + gain))).collect()
        };
        let (drives, intensities) = (rising(), rising());
        let curve = Curve::through(&drives, &intensities).unwrap();
        for (&drive, intensity) in drives.iter().zip(&intensities) {
            assert!((curve.intensity(drive).unwrap() - intensity).abs() < 1e-12);
        }
        let mut below = 0.0;
        for drive in (1..200).map(|i| drives[7] * f64::from(i) / 200.0) {
            let intensity = curve.intensity(drive).unwrap();
            assert!(intensity > below && (curve.drive(intensity).unwrap() - drive).abs() < 1e-9);
            below = intensity;
        }
        assert_eq!(curve.intensity(drives[7] + 1e-6), None);
    }
}
