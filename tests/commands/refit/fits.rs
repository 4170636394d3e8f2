//! Each kind of fit, from a file to the calibration.

use std::f64::consts::TAU;

use super::*;

/// Of one beam of the default trap: √(4 h × 70 kHz / m) / (2π × 358.036 nm).
const RADIAL_HZ: f64 = 15_938.34;

#[test]
fn a_new_curve_moves_only_its_own_tweezers_drive() {
    let lab = lab();
    lab.write(
        "sweep.csv",
        table("U [V];P [µW]\n", 40, |u| {
            format!("{};{}", 5.0 * u, 3.0 + 800.0 * aom(u, 0.6)).replace('.', ",")
        }),
    );
    let before = lab.json(&["solve"]);
    let json = lab.json(&words("refit curve sweep.csv --tweezer 2 --full-scale 5V"));
    assert_eq!((&json["points"], &json["calibration"]), (&41.into(), &CALIBRATION.into()));
    assert_parameter(&json, "peak_power", 800e-6);
    assert_eq!(changed_entries(&json), ["tweezer 2 curve"]);
    let after = lab.json(&["solve"]);
    assert_eq!(after["drives"][0], before["drives"][0]);
    assert!((aom(after["drives"][1].as_f64().unwrap(), 0.6) - 70.0 / 112.0).abs() < 1e-6);
    assert!(lab.read(json["plot"].as_str().unwrap()).contains("Curve of tweezer 2: residuals"));
}

#[test]
fn every_unit_of_drive_gives_the_same_curve() {
    let lab = lab();
    let channel = |n| {
        format!(
            "[[tweezer]]\ninstrument = 'awg'\nchannel = {n}\nfull_scale = '2 V'\nload = '50 ohm'\n"
        )
    };
    lab.write(
        "awg.toml",
        format!(
            "[[instrument]]\nname = 'awg'\ndriver = 'keysight-33500'\n{}{}",
            channel(1),
            channel(2)
        ),
    );
    type Level = fn(f64) -> f64;
    let cases: [(&str, Level, &str); 8] = [
        ("drive", |drive| drive, ""),
        ("amplitude (%)", |drive| 100.0 * drive, ""),
        ("DDS", |drive| (16383.0 * drive).round(), ""),
        ("level", |drive| 1023.0 * drive, " --full-scale 1023"),
        ("level (mV)", |drive| 2000.0 * drive, " --hardware awg.toml"),
        ("level", |drive| 0.5 * drive, " --full-scale 500mV"),
        ("RF (dBm)", |drive| -3.0 + 20.0 * drive.log10(), " --full-scale -3dBm"),
        ("RF (W)", |drive| drive * drive, " --full-scale 30dBm"),
    ];
    for (heading, level, options) in cases {
        let row = |u: f64| format!("{},{}", aom(0.8 - 0.78 * u, 0.6), level(0.8 - 0.78 * u));
        lab.write("sweep.csv", table(&format!("power (mW),{heading}\n"), 30, row));
        let json =
            lab.json(&words(&format!("refit curve sweep.csv --tweezer 1 --preview{options}")));
        assert_parameter(&json, "saturation", 0.6);
    }
}

#[test]
fn open_questions_are_asked_and_nothing_is_written() {
    let lab = lab();
    lab.write(
        "two.csv",
        table("volts,power_a,power_b\n", 20, |u| format!("{u},{},{}", aom(u, 0.6), aom(u, 0.7))),
    );
    lab.write(
        "log.csv",
        table("Samples,Date,Power (W)\n", 20, |u| {
            format!("{},01/03/2025,0.09", (20.0 * u).round())
        }),
    );
    lab.write("book.xlsx", b"PK\x03\x04\0\0");
    for (arguments, complaint) in [
        ("two.csv --tweezer 1", "--x and --y"),
        ("two.csv --tweezer 1 --y power_c", "power_b"),
        ("two.csv --tweezer 1 --y 3", "--full-scale"),
        ("two.csv --tweezer 1 --y 3 --x-unit V --full-scale 3dBm", "cannot be compared"),
        ("two.csv --y 3 --full-scale 1V", "--tweezer"),
        ("two.csv --tweezer 3 --y 3 --full-scale 1V", "no tweezer 3"),
        ("two.csv --tweezer 1 --y 3 --where power_a=7", "column 2 holds 0, "),
        ("two.csv --tweezer 1 --signal breathing", "trap-frequency"),
        ("log.csv --tweezer 1", "no drive column"),
        ("book.xlsx --tweezer 1", "CSV"),
        ("absent.csv --tweezer 1", "absent.csv"),
    ] {
        lab.run(&words(&format!("refit curve {arguments}"))).expect(2).complains(complaint);
    }
    assert_eq!(lab.path("calibration").read_dir().unwrap().count(), 1);
    assert_eq!(lab.read(CALIBRATION), original());
}

#[test]
fn one_of_several_sweeps_is_picked_by_a_column() {
    let lab = lab();
    let sweep = |mhz, peak| table("", 20, |u| format!("{mhz}\t{mhz}.04\t{u}\t{}", aom(u, peak)));
    lab.write(
        "rf.dat",
        format!("# f/MHz\tmeasured/MHz\tdrive\tP/mW\n{}{}", sweep(75, 0.6), sweep(80, 0.62)),
    );
    lab.run(&words("refit curve rf.dat --tweezer 1 --preview")).expect(0).complains("--where 1=75");
    let json = lab.json(&words("refit curve rf.dat --tweezer 1 --where f=80"));
    assert_eq!(json["points"], 21);
    assert!(!warns(&json, "fitted as one"));
    assert_parameter(&json, "saturation", 0.62);
}

#[test]
fn a_poor_fit_is_refused_unless_forced() {
    let lab = lab();
    lab.write(
        "poor.csv",
        table("drive,power\n", 80, |u| format!("{u},{}", aom(u, 0.9) + 0.2 * (1e4 * u * u).sin())),
    );
    let refused =
        lab.run(&words("refit curve poor.csv --tweezer 1 --json")).expect(2).complains("--force");
    assert!(refused.json()["calibration"].is_null());
    assert_eq!(lab.read(CALIBRATION), original());
    lab.json(&words("refit curve poor.csv --tweezer 1 --force"));
    assert!(lab.read(CALIBRATION).contains("by refit curve --force"));
}

#[test]
fn a_trace_gives_the_rise_time_and_with_a_reference_the_delay() {
    let lab = lab();
    let row = |u: f64| format!("{},{},", f64::from(12.0 * u > 2.01), edge(12.0 * u - 2.0, 0.8));
    lab.write("scope.csv", table("CH1,CH2,Start,Increment,\nVolt,Volt,-2e-06,2e-08\n", 600, row));
    lab.run(&words("refit response scope.csv --tweezer 1")).expect(2).complains("CH2");
    let json = lab.json(&words("refit response scope.csv --tweezer 1 --y CH2"));
    assert_parameter(&json, "rise_time", 0.8e-6);
    assert_eq!(json["parameters"]["rise_time"]["unit"], "s");
    assert_eq!(changed_entries(&json), ["tweezer 1 rise_time"]);
    let json = lab.json(&words("refit response scope.csv --tweezer 1 --reference CH1"));
    assert_parameter(&json, "delay", 0.99e-6);
    assert_eq!(changed_entries(&json), ["tweezer 1 delay"]);
}

#[test]
fn trap_frequencies_come_in_every_form() {
    let lab = lab();
    let hz = 1.1 * RADIAL_HZ;
    let swing = |hz: f64| {
        table("hold (us),survival\n", 80, |u| {
            format!("{},{}", 300.0 * u, (TAU * hz * 300e-6 * u).cos() * (-u).exp())
        })
    };
    let dip = |khz: f64| format!("{khz},{}", 1.0 - 0.5 / (1.0 + (khz - 2e-3 * hz).powi(2)));
    lab.write("slosh.csv", swing(hz));
    lab.write("breath.csv", swing(2.0 * hz));
    lab.write("scan.csv", table("f (kHz),survival\n", 40, |u| dip(25.0 + 20.0 * u)));
    lab.write(
        "list.csv",
        format!("tweezer,frequency (Hz),error\n1,{},9\n2,9000,9\n1,{},9\n", hz - 5.0, hz + 5.0),
    );
    lab.write("short.csv", table("frequency (kHz),survival\n", 7, |u| dip(33.0 + 5.0 * u)));
    let peaks = |khz: f64| {
        [-1.0, 0.0, 1.0]
            .map(|n| 0.4 / (1.0 + (khz - 2.0 - n * hz / 1e3).powi(2)))
            .iter()
            .sum::<f64>()
    };
    lab.write(
        "raman.csv",
        table("detuning (kHz),excited\n", 100, |u| {
            format!("{},{}", 50.0 * u - 25.0, peaks(50.0 * u - 25.0))
        }),
    );
    lab.write("one.csv", format!("{} kHz\n", hz / 1e3));
    let at = |drive: f64| format!("{drive},{}", hz * (aom(drive, 0.5) * 1.6).sqrt());
    lab.write("drives.csv", table("drive,radial (Hz)\n", 15, |u| at(0.2 + 0.3 * u)));
    let typed = format!("--radial {}+-0.1kHz", hz / 1e3);
    for arguments in [
        "slosh.csv",
        "breath.csv --signal breathing",
        "scan.csv --signal parametric",
        "short.csv --signal parametric",
        "raman.csv --signal sidebands",
        "list.csv",
        "one.csv",
        "drives.csv",
        &typed,
        &format!("{hz}Hz"),
    ] {
        let json =
            lab.json(&words(&format!("refit trap-frequency {arguments} --tweezer 1 --preview")));
        assert_parameter(&json, "full_depth", 1.21 * 112e3);
        assert_eq!(changed_entries(&json), ["tweezer 1 full_depth"]);
    }
    for file in ["breath.csv", "scan.csv"] {
        lab.run(&["refit", "trap-frequency", file, "--tweezer", "1"])
            .expect(2)
            .complains("--signal");
    }
    let json = lab.json(&words("refit trap-frequency slosh.csv --find waist"));
    assert_parameter(&json, "waist", 358.036e-9 / 1.1);
    assert_eq!(changed_entries(&json), ["waist"]);
}

#[test]
fn a_list_may_name_the_axis_on_each_row() {
    let lab = lab();
    let beams = original()
        .replace("\"1d\"", "\"3d\"")
        .replace("transverse = [\"20 kHz\", \"20 kHz\"]", "wavelength = \"532 nm\"");
    lab.write(CALIBRATION, beams);
    // Their ratio is √2 π w / λ.
    let axial = RADIAL_HZ * 532.0 / (2f64.sqrt() * TAU / 2.0 * 400.0);
    lab.write("list.csv", format!("axis,f (Hz)\nRadial,{RADIAL_HZ}\naxial,{axial}\n"));
    let json = lab.json(&words("refit trap-frequency list.csv --tweezer 2"));
    assert_parameter(&json, "waist", 400e-9);
    assert_eq!(changed_entries(&json), ["waist", "tweezer 2 full_depth"]);
}

#[test]
fn a_negative_detector_and_a_reversed_trace_change_nothing() {
    let lab = lab();
    lab.write("sweep.csv", table("drive,PD (V)\n", 30, |u| format!("{u},{}", -aom(u, 0.6))));
    assert_parameter(&lab.json(&words("refit curve sweep.csv --tweezer 1")), "saturation", 0.6);
    let row = |u: f64| format!("{},{}", 10.0 - 12.0 * u, -edge(10.0 - 12.0 * u, 0.8));
    lab.write("step.csv", table("t (us),PD (V)\n", 600, row));
    assert_parameter(&lab.json(&words("refit response step.csv --tweezer 1")), "rise_time", 0.8e-6);
}
