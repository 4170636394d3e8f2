use super::*;
use crate::instruments::Output;
use crate::physics::trap::Calibration;

const FIXTURE: &str = include_str!("../../../tests/fixtures/hardware-format-1.toml");

#[test]
fn format_1_keeps_its_meaning() {
    let hardware = parse(&Source::of_text(FIXTURE)).unwrap();
    let [rf, awg] = &hardware.instruments[..] else { panic!() };
    assert_eq!(rf.port, Some(Port::Serial("COM3".into())));
    assert_eq!((rf.timeout.as_millis(), rf.pause.as_millis()), (500, 5));
    assert!(format!("{:?}", rf.settings).contains("sync: false"));
    assert_eq!(awg.port.as_ref().unwrap().to_string(), "tcp://awg.example:5025");
    assert_eq!((awg.make.name, awg.trigger), ("keysight-33500", Trigger::External));
    let safe: Vec<_> = hardware.tweezers.iter().map(|it| it.safe_level).collect();
    assert_eq!(safe, [SafeLevel::Drive(0.25), SafeLevel::Hold, SafeLevel::Off]);
    assert_eq!(hardware.tweezers[1].output, Output::Rf { frequency_hz: 85.5e6 });
    let Output::Voltage { full_scale_v, load } = hardware.tweezers[2].output else { panic!() };
    assert_eq!((full_scale_v, load.divider()), (7.0, 1.0));
    let ceilings: Vec<_> = hardware.limits().iter().map(|it| it.max_word).collect();
    assert_eq!(ceilings, [8191, 16383, 65535]);
    assert_eq!(hardware.hold, Duration::from_millis(25));
    assert_eq!(hardware.waist_motor.unwrap().command, ["python3", "set waist.py"]);
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (from, to, complaint) in [
        ("format = 1", "format = 2", "newer"),
        ("\"moglabs-xrf\"", "\"moglabs\"", "unknown value"),
        ("name = \"awg\"", "name = \"RF\"", "two instruments"),
        ("name = \"rf\"", "name = \"../rf\"", "cannot be"),
        ("channel = 2", "channel = 1", "tweezer 1 has this channel"),
        ("trigger = \"external\"\nsync", "sync", "without SYNC"),
        ("channel = 2", "channel = 3", "over the limit"),
        ("\"85.5 MHz\"", "85.5", "frequency"),
        ("\"85.5 MHz\"", "\"10 MHz\"", "frequency"),
        ("load = \"high\"", "", "`load` is missing"),
        ("load = \"high\"", "load = \"50 ohm\"", "at most 5 V"),
        ("safe_level = 0.25", "safe_level = 0.6", "safe_level"),
        ("max_drive = 0.5", "max_drive = nan", "finite"),
        ("tcp://awg.example", "/dev/ttyUSB0", "no serial port"),
        ("[\"python3\", \"set waist.py\"]", "\"\"", "empty"),
    ] {
        let error = parse(&Source::of_text(&FIXTURE.replace(from, to))).unwrap_err();
        assert!(error.to_string().contains(complaint) && error.place().is_some(), "{error}");
    }
}

#[test]
fn port_arguments_override_the_file() {
    let hardware = parse(&Source::of_text(FIXTURE)).unwrap();
    let with = |argument: &str| hardware.with_ports(&[argument.to_owned()]);
    assert_eq!(with("RF=COM4").unwrap().instruments[0].port, Some(Port::Serial("COM4".into())));
    for (argument, complaint) in [
        ("COM4", "which instrument"),
        ("dds=COM4", "no instrument `dds`"),
        ("rf=tcp://awg.example:5025", "two instruments"),
    ] {
        assert!(with(argument).unwrap_err().to_string().contains(complaint), "{argument}");
    }
    let software = FIXTURE.replace("external", "software").replace("sync = false", "");
    let software = parse(&Source::of_text(&software)).unwrap();
    assert!(software.with_ports(&[]).unwrap_err().help().unwrap().contains("external"));
}

const DEFLECTOR: &str = include_str!("../../../hardware/deflector.toml");

#[test]
fn tweezers_that_share_a_channel_of_a_card_are_tones() {
    let text = format!("{DEFLECTOR}[loading]\ndepth = \"1 mK\"\nseparation = \"1.6 um\"");
    let hardware = parse(&Source::of_text(&text)).unwrap();
    assert_eq!(hardware.tones_hz(), [78.6e6, 83.4e6]);
    assert_eq!(hardware.sampling().unwrap().rate_hz, 625e6);
    let loading = hardware.loading.unwrap();
    assert!((loading.depth_hz.unwrap() / 20.8366e6 - 1.0).abs() < 1e-5);
    assert_eq!(loading.separation_m, Some(1.6e-6));
    assert!(parse(&Source::of_text(FIXTURE)).unwrap().tones_hz().is_empty());
}

#[test]
fn what_a_card_cannot_play_is_named_with_its_line() {
    let third = "[[tweezer]]\ninstrument = \"awg\"\nchannel = 1\nfrequency = \"80 MHz\"\n#";
    for (from, to, complaint) in [
        ("level = \"400 mV\"", "", "`level` is missing"),
        ("400 mV", "400.5 mV", "steps of 1 mV"),
        ("400 mV", "3 V", "level"),
        ("# sample_rate = \"625", "sample_rate = \"755", "cannot make this rate"),
        ("# sample_rate = \"625", "sample_rate = \"200", "too high for the sample rate"),
        ("# sample_rate = \"625 MHz\"", "sync = true", "no such key"),
        ("83.4", "78.6", "same frequency"),
        ("# [loading]", third, "rise or fall"),
        ("channel = 1\n", "channel = 2\n", "one channel"),
        ("frequency", "safe_level = 0.5\nfrequency", "clip"),
    ] {
        let error = parse(&Source::of_text(&DEFLECTOR.replace(from, to))).unwrap_err();
        assert!(error.to_string().contains(complaint) && error.place().is_some(), "{error}");
    }
}

#[test]
fn overlapping_beams_of_nearly_one_frequency_are_warned_of() {
    let warnings = |second: &str, separation_m: f64| {
        let text = include_str!("../../../hardware/default.toml").replace("85 MHz", second);
        let mut calibration = Calibration::reference();
        calibration.trap.separation_m = separation_m;
        parse(&Source::of_text(&text)).unwrap().warnings(&calibration).concat()
    };
    assert!(warnings("80 MHz", 5e-7).contains("the same RF frequency"));
    assert!(warnings("80.03 MHz", 5e-7).contains("kHz apart"));
    assert_eq!(warnings("81 MHz", 5e-7), "");
    assert_eq!(warnings("80 MHz", 5e-6), "");
}
