use super::excitation::unexcited;
use super::*;

const DEEP_HZ: f64 = 20e6;

fn beams(depths_hz: [f64; 2], separation_m: f64) -> Beams {
    Beams { depths_hz: depths_hz.into(), separation_m }
}

fn model() -> RampModel {
    RampModel::new(&Calibration::reference(), &beams([DEEP_HZ; 2], 1.6e-6)).unwrap()
}

#[test]
fn the_wells_are_those_of_the_trap_model_at_another_tilt_and_depth() {
    let model = model();
    for (depth_hz, tilt) in [(70e3, 4.0), (140e3, -2.0)] {
        let trap = Trap { depth_hz, ..model.trap };
        let exact = TrapModel::new(&Calibration { trap, ..Calibration::reference() }).unwrap();
        let exact = exact.hubbard(tilt).unwrap();
        let found = model.wells(&Beams { depths_hz: exact.depths_hz, separation_m: 500e-9 }, None);
        let bias_hz = found.energies_hz[1] - found.energies_hz[0];
        assert!((bias_hz / exact.bias_hz[0] - 1.0).abs() < 1e-3);
        assert!((found.j_hz[0] / exact.j_hz[0] - 1.0).abs() < 0.06);
        assert!((found.u_hz[1] / exact.u_hz[1] - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_jump_of_depth_or_place_excites_as_it_does_an_oscillator() {
    let model = model();
    let jump = |from: Beams, to: Beams| model.excitation(&[(from, 3e-6), (to, 0.0)], &[0])[0];
    // Halving the depth lowers the frequency by √2.
    let squeezed = 1.0 - 2.0 * 2_f64.powf(0.25) / (1.0 + 2_f64.sqrt());
    let found = jump(beams([DEEP_HZ / 2.0; 2], 1.6e-6), beams([DEEP_HZ; 2], 1.6e-6));
    assert!((found / squeezed - 1.0).abs() < 0.04, "{found}");
    assert!(
        (1.0 - unexcited([(1.0, 0.7), (2_f64.sqrt(), 0.3)].into_iter()) - squeezed).abs() < 1e-14
    );

    let shifted = 1.0 - (-(5e-9 / (2.0 * model.width_m(DEEP_HZ))).powi(2)).exp();
    let found = jump(beams([DEEP_HZ; 2], 1.59e-6), beams([DEEP_HZ; 2], 1.6e-6));
    assert!((found / shifted - 1.0).abs() < 0.04, "{found}");
}

#[test]
fn a_shift_that_is_undone_after_whole_periods_leaves_the_atom_at_rest() {
    let model = model();
    let period_s = 1.0 / Trap { depth_hz: DEEP_HZ, ..model.trap }.frequencies_hz(&model.atom)[0];
    let [here, there] = [1.6e-6, 1.598e-6].map(|separation_m| beams([DEEP_HZ; 2], separation_m));
    let away = |periods: f64| {
        let stairs =
            [(here.clone(), 0.0), (there.clone(), periods * period_s), (here.clone(), 0.0)];
        model.excitation(&stairs, &[1])[0]
    };
    assert!((away(0.5) / (1e-9 / model.width_m(DEEP_HZ)).powi(2) - 1.0).abs() < 0.04);
    assert!(away(1.0) < 0.005 * away(0.5));
}

#[test]
fn one_atom_hops_as_the_two_level_formulas_say() {
    let model = model();
    let (parked, deep) = (beams([71e3, 69e3], 500e-9), beams([1e6; 2], 500e-9));
    let (coupling_hz, detuning_hz) = model.wells(&parked, None).hops_hz(&[1, 0])[0];
    let mixing = (2.0 * coupling_hz / detuning_hz).atan() / 2.0;
    let frozen = model.hopping(&[(parked.clone(), 1e-3), (deep.clone(), 0.0)], &[vec![1, 0]]);
    assert!((frozen[0] / mixing.sin().powi(2) - 1.0).abs() < 0.01);

    // Half a period at zero bias swaps the wells.
    let stairs = [(parked, 0.0), (beams([70e3; 2], 500e-9), 0.5 / 217.978), (deep, 0.0)];
    assert!((model.hopping(&stairs, &[vec![1, 0]])[0] - mixing.cos().powi(2)).abs() < 1e-3);
}
