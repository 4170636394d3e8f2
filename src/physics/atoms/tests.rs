//! The models against an independent NumPy program, closed forms and each other.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::base::numeric::symmetric::Spectrum;
use crate::base::progress::Progress;
use crate::physics::trap::{Calibration, Piece, TrapModel, Waveform};

const EXACT_TRANSFER: [(f64, f64); 3] =
    [(-2.074_462_15, 1.821_225_41), (0.0, 1.564_619_7), (2.074_462_15, 1.821_225_41)];

fn default_trap() -> (TrapModel, OrbitalBasis) {
    let model = TrapModel::new(&Calibration::reference()).unwrap();
    let ranking = OrbitalBasis::new(&model);
    (model, ranking)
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

#[test]
fn two_atoms_have_the_exact_levels() {
    let (model, ranking) = default_trap();
    let band = ManyAtom::new(&ranking, 2, 14).unwrap().band(model.untilted_hz());
    for (got, wanted) in Spectrum::of(band.matrix).values.iter().zip([-59.093, 829.046, 890.236]) {
        assert!((got - wanted).abs() < 0.2, "{got} is not {wanted}");
    }
}

#[test]
fn one_orbital_a_well_is_a_model_too() {
    let (model, ranking) = default_trap();
    let band = ManyAtom::new(&ranking, 2, 2).unwrap().band(model.untilted_hz());
    assert!((Spectrum::of(band.matrix).values[1] - 829.046).abs() < 0.2);
}

#[test]
fn the_ideal_transfer_ends_with_the_reference_weights() {
    let (model, ranking) = default_trap();
    let (light, initial) = (sudden(&model, 5.0, &EXACT_TRANSFER), Amplitudes::identity(4, 1));
    let weights = |orbitals: usize| {
        let full = ManyAtom::new(&ranking, 3, orbitals).unwrap();
        full.evolve(&light, &initial, &Progress::default()).unwrap().map(|z| z.norm_sqr())
    };
    for (orbitals, wanted) in [(6, 0.7505), (8, 0.7484), (10, 0.7457)] {
        assert!((weights(orbitals)[3] - wanted).abs() < 2e-4);
    }
    for (got, wanted) in weights(14).iter().zip([0.1221, 0.0312, 0.0983, 0.7457]) {
        assert!((got - wanted).abs() < 2e-4, "{got} is not {wanted}");
    }
}

#[test]
fn the_lowest_band_model_lacks_only_the_leakage() {
    let (model, ranking) = default_trap();
    let (light, initial) = (sudden(&model, 5.0, &EXACT_TRANSFER), Amplitudes::identity(4, 1));
    let full = ManyAtom::new(&ranking, 3, 8).unwrap();
    let exact = full.evolve(&light, &initial, &Progress::default()).unwrap();
    let quick = folded(&model, &full, &light).evolve(&light, &initial).reached;
    assert!(1.0 - quick.dotc(&exact.normalize()).norm_sqr() < 2e-5);
}

#[test]
fn one_atom_oscillates_at_the_generalised_rabi_frequency() {
    let (model, ranking) = default_trap();
    let hubbard = model.hubbard(0.2).unwrap();
    let rabi_hz = hubbard.j_hz[0].hypot(hubbard.bias_hz[0]);
    let light = sudden(&model, 1.0, &[(0.2, 3.0)]);
    let band = folded(&model, &ManyAtom::new(&ranking, 1, 12).unwrap(), &light);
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
    let (model, ranking) = default_trap();
    let light = Waveform { tail_s: 2e-5, ..sudden(&model, 5.0, &EXACT_TRANSFER) };
    let band = folded(&model, &ManyAtom::new(&ranking, 3, 6).unwrap(), &light);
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
