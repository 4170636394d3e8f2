//! Tweezers whose full depth is far above the working one, so that their words are coarse.

use calc_hw::{Output, Task};

use super::{TRANSFER, compile, cost, delivered, lab};
use crate::support::{number, shipped_text};

#[test]
fn a_millikelvin_tweezer_is_dithered_and_an_ordinary_one_keeps_its_short_table() {
    let hardware = shipped_text("hardware/default.toml");
    let deep = shipped_text("calibration/rb87-852nm.toml").replace("153.6 kHz", "1 mK");
    let export = lab(TRANSFER, &hardware, &deep).json(&compile(&[]));
    assert!(delivered(&export) > 0.9995 && number(&export["rows"][0]) > 1000.0);

    let ordinary = shipped_text("calibration/default.toml");
    let export = lab(TRANSFER, &hardware, &ordinary).json(&compile(&[]));
    assert!(delivered(&export) > 0.9999 && number(&export["rows"][0]) < 400.0);
}

#[test]
fn words_too_coarse_for_any_dithering_get_the_blame() {
    let [hardware, calibration] =
        ["hardware", "calibration"].map(|folder| shipped_text(&format!("{folder}/default.toml")));
    let lab = lab(TRANSFER, &hardware, &calibration);
    let export = lab.run(&compile(&["--bits", "6", "--json"])).expect(4).json();
    assert!(cost(&export, "rounding") > 0.6 * (1.0 - delivered(&export)), "{:#}", export["budget"]);
    assert!(delivered(&lab.json(&compile(&["--bits", "10"]))) > 0.999);
}

#[test]
fn other_ticks_bits_and_tables_reach_the_goal() {
    let lab = calc_hw::Lab::find().unwrap();
    for (tick_s, bits, rows) in [(8e-9, 9, 4000), (1e-5, 16, 1000), (4e-6, 12, 150)] {
        let plan = lab.optimize_for(&Task::transfer(2), Output::new(tick_s, bits, rows)).unwrap();
        let delivered = plan.prediction().fidelity.delivered;
        assert!(delivered > 0.999 && plan.times_s().len() <= rows, "{tick_s}: {delivered}");
    }
}
