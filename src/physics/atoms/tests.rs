//! The models against independent programs, closed forms and each other. The scripts in
//! `tests/reference/` recompute the levels and weights.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::base::numeric::symmetric::Spectrum;
use crate::base::progress::Progress;
use crate::base::units::{BOHR_RADIUS_M, DALTON_KG};
use crate::physics::trap::{Calibration, Piece, TrapModel, Waveform};

const EXACT_TRANSFER: [(f64, f64); 3] =
    [(-2.074_462_15, 1.821_225_41), (0.0, 1.564_619_7), (2.074_462_15, 1.821_225_41)];

fn default_trap() -> (TrapModel, OrbitalBasis) {
    let model = TrapModel::new(&Calibration::reference()).unwrap();
    let basis = OrbitalBasis::new(&model);
    (model, basis)
}

fn sudden(model: &TrapModel, park: f64, steps: &[(f64, f64)]) -> Waveform {
    let depths_hz = |tilt: f64| model.depths_hz(&[tilt]).unwrap();
    let piece = |&(tilt, time): &(f64, f64)| Piece {
        depths_hz: depths_hz(tilt),
        duration_s: time / (TAU * model.j_hz()),
    };
    let pieces = steps.iter().map(piece).collect();
    Waveform {
        first_hz: depths_hz(-park),
        start_s: 0.0,
        pieces,
        last_hz: depths_hz(park),
        tail_s: 0.0,
    }
}

fn folded(model: &TrapModel, full: &ManyAtom, light: &Waveform) -> LowestBand {
    let frame = TiltCoordinates::new(model);
    LowestBand::new(full, &frame, &frame.span(light, 0.3), &Progress::default()).unwrap()
}

/// The lowest band's levels in the untilted trap.
fn levels_hz(
    calibration: &Calibration,
    basis: &OrbitalBasis,
    atoms: usize,
    orbitals: usize,
) -> Vec<f64> {
    let depths_hz = vec![calibration.trap.depth_hz; 2];
    let band = ManyAtom::new(basis, atoms, orbitals).unwrap().0.at(&depths_hz, None).band(1e-5, 30);
    Spectrum::of(band.matrix).values.data.into()
}

#[track_caller]
fn assert_near(got: &[f64], wanted: &[f64], tolerance: f64) {
    let is_near = got.iter().zip(wanted).all(|(got, wanted)| (got - wanted).abs() < tolerance);
    assert!(is_near && got.len() == wanted.len(), "{got:?} is not {wanted:?}");
}

#[test]
fn atoms_on_a_line_have_the_levels_of_the_whole_grid() {
    let (calibration, basis) = (Calibration::reference(), default_trap().1);
    for (orbitals, tolerance) in [(6, 0.2), (12, 0.1)] {
        let levels = |atoms| levels_hz(&calibration, &basis, atoms, orbitals);
        assert_near(&levels(2), &[-59.09, 829.04, 890.23], 0.1);
        assert_near(&levels(3), &[562.26, 1046.82, 2484.30, 2492.86], tolerance);
    }
}

#[test]
fn the_estimate_of_transverse_motion_nears_the_levels_with_all_three_directions_solved() {
    let mut calibration = Calibration::reference();
    calibration.atom = TrapModel::new(&calibration).unwrap().atom_with_transverse_motion().unwrap();
    let basis = OrbitalBasis::new(&TrapModel::new(&calibration).unwrap());
    // The levels of atoms that share a well lie 50 and 124 Hz above those on the line.
    assert_near(&levels_hz(&calibration, &basis, 2, 8), &[-56.34, 878.92, 937.51], 12.0);
    assert_near(&levels_hz(&calibration, &basis, 3, 8), &[611.47, 1100.00, 2608.56, 2616.55], 30.0);
}

#[test]
fn atoms_in_gaussian_beams_have_the_levels_of_the_pseudopotential() {
    let rubidium = (86.909_180_531, Calibration::beams(852.0, 707.0, 96e3, 875.812));
    let caesium = (132.905_451_961, Calibration::beams(935.0, 780.0, 50e3, 950.0));
    let lithium = (7.016_003_436_6, Calibration::beams(780.0, 1000.0, 52.26e3, 1700.0));
    for ((mass_u, mut calibration), radii, two, three) in [
        (rubidium, 100.0, [-8.94, 142.83, 151.81], [101.65, 176.42, 425.81, 426.83]),
        (caesium, 280.0, [-9.04, 181.43, 190.69], [133.72, 221.54, 533.71, 534.78]),
        (lithium.clone(), 300.0, [-46.49, 225.56, 272.17], [93.88, 312.52, 681.96, 692.66]),
        (lithium, -300.0, [-277.11, -234.72, 42.27], [-741.50, -734.35, -320.07, -114.85]),
    ] {
        calibration.atom.mass_kg = mass_u * DALTON_KG;
        calibration.atom.scattering_length_m = radii * BOHR_RADIUS_M;
        let basis = OrbitalBasis::new(&TrapModel::new(&calibration).unwrap());
        for orbitals in [10, 12] {
            assert_near(&levels_hz(&calibration, &basis, 2, orbitals), &two, 0.1);
            assert_near(&levels_hz(&calibration, &basis, 3, orbitals), &three, 0.5);
        }
    }
}

#[test]
fn free_atoms_have_the_levels_of_one_atom_added_up() {
    for mut calibration in [Calibration::reference(), Calibration::beams(852.0, 707.0, 96e3, 808.0)]
    {
        calibration.atom.scattering_length_m = 0.0;
        let model = TrapModel::new(&calibration).unwrap();
        let wanted = [-1.5, -0.5, 0.5, 1.5].map(|share| share * model.j_hz());
        assert_near(&levels_hz(&calibration, &OrbitalBasis::new(&model), 3, 8), &wanted, 1e-3);
        let bias_hz = model.hubbard(2.0).unwrap().bias_hz[0];
        assert!((bias_hz / model.j_hz() - 0.2).abs() < 1e-4);
    }
}

#[test]
fn a_three_body_shift_counts_every_three_atoms_that_share_a_well() {
    let (model, basis) = default_trap();
    let energies_hz = |basis: &OrbitalBasis, atoms| {
        let full = ManyAtom::new(basis, atoms, 8).unwrap();
        full.0.at(model.untilted_hz(), None).band(1e-5, 30).matrix.diagonal()
    };
    let shifted = basis.with_interaction(1.0, -5.0);
    let shifts_hz = |atoms| energies_hz(&shifted, atoms) - energies_hz(&basis, atoms);
    assert_near(shifts_hz(2).as_slice(), &[0.0; 3], 1e-9);
    assert_near(shifts_hz(3).as_slice(), &[-5.0, 0.0, 0.0, -5.0], 0.01);
    assert_near(shifts_hz(4).as_slice(), &[-20.0, -5.0, 0.0, -5.0, -20.0], 0.6);
}

#[test]
fn the_ideal_transfer_ends_with_the_weights_of_the_whole_grid() {
    let (model, basis) = default_trap();
    let (light, initial) = (sudden(&model, 5.0, &EXACT_TRANSFER), Amplitudes::identity(4, 1));
    for (orbitals, tolerance) in [(6, 2e-3), (12, 2e-4)] {
        let full = ManyAtom::new(&basis, 3, orbitals).unwrap();
        let reached = full.evolve(&light, &initial, &Progress::default()).unwrap();
        assert_near(
            &reached.map(|z| z.norm_sqr()).as_slice()[1..],
            &[0.0311, 0.0977, 0.7473],
            tolerance,
        );
    }
}

#[test]
fn a_small_model_with_a_large_ones_band_evolves_like_the_large_one() {
    let (model, basis) = default_trap();
    let steps = [-3.0, -1.0, 1.0, 3.0].map(|tilt| (tilt, 1.4));
    let (light, initial) = (sudden(&model, 5.0, &steps), Amplitudes::identity(5, 1));
    let [small, large] = [4, 10].map(|orbitals| ManyAtom::new(&basis, 4, orbitals).unwrap());
    let correction = folded(&model, &large, &light).less(&folded(&model, &small, &light));
    let [truth, plain, corrected] = [(&large, None), (&small, None), (&small, Some(&correction))]
        .map(|(full, correction)| {
            full.evolve_corrected(correction, &light, &initial, &Progress::default())
                .unwrap()
                .normalize()
        });
    let infidelity = |state: &Amplitudes| 1.0 - state.dotc(&truth).norm_sqr();
    assert!(infidelity(&corrected) < 0.1 * infidelity(&plain));
}

#[test]
fn the_lowest_band_model_lacks_only_the_leakage() {
    let (model, basis) = default_trap();
    let (light, initial) = (sudden(&model, 5.0, &EXACT_TRANSFER), Amplitudes::identity(4, 1));
    let full = ManyAtom::new(&basis, 3, 8).unwrap();
    let exact = full.evolve(&light, &initial, &Progress::default()).unwrap();
    let quick = folded(&model, &full, &light).evolve(&light, &initial).reached;
    assert!(1.0 - quick.dotc(&exact.normalize()).norm_sqr() < 2e-5);
}

#[test]
fn one_atom_oscillates_at_the_generalised_rabi_frequency() {
    let (model, basis) = default_trap();
    let hubbard = model.hubbard(0.2).unwrap();
    let rabi_hz = hubbard.j_hz[0].hypot(hubbard.bias_hz[0]);
    let light = sudden(&model, 1.0, &[(0.2, 3.0)]);
    let band = folded(&model, &ManyAtom::new(&basis, 1, 12).unwrap(), &light);
    let levels = Spectrum::of(band.hamiltonian_hz(&hubbard.depths_hz)).values;
    assert!(((levels[1] - levels[0]) / rabi_hz - 1.0).abs() < 1e-5);

    // Half a period inverts the state about the Rabi vector, so the weights swing most.
    let trajectory = band.evolve(&light, &Amplitudes::identity(2, 2));
    let turn = trajectory.within(&light, 0, PI / (TAU * rabi_hz))
        * trajectory.within(&light, 0, 0.0).adjoint();
    assert!((turn[(1, 0)].norm_sqr() - (hubbard.j_hz[0] / rabi_hz).powi(2)).abs() < 1e-3);
}

#[test]
fn derivatives_match_finite_differences() {
    let (model, basis) = default_trap();
    let light = Waveform { tail_s: 2e-5, ..sudden(&model, 5.0, &EXACT_TRANSFER) };
    let band = folded(&model, &ManyAtom::new(&basis, 3, 6).unwrap(), &light);
    let initial = Amplitudes::identity(4, 2);
    let trajectory = band.evolve(&light, &initial);
    let exact = band.sensitivities(&light, &trajectory, &[vec![1.0, -0.3]]);
    let difference = |change: &dyn Fn(&mut Piece, f64), size: f64| {
        let [up, down] = [size, -size].map(|size| {
            let mut light = light.clone();
            change(&mut light.pieces[1], size);
            band.evolve(&light, &initial).reached
        });
        (up - down).unscale(2.0 * size)
    };
    let per_second = difference(&|piece, size| piece.duration_s += size, 1e-9);
    assert!((&per_second - &exact[1].per_second).norm() < 1e-6 * per_second.norm());
    let deepen = |piece: &mut Piece, size: f64| {
        piece.depths_hz[0] += size;
        piece.depths_hz[1] -= 0.3 * size;
    };
    let per_hz = difference(&deepen, 0.01);
    assert!((&per_hz - &exact[1].per_direction[0]).norm() < 1e-6 * per_hz.norm());
}
