//! Runs that succeed, judged by what the simulated outputs did.

use super::*;

/// A generator's words for a volt, at the shipped full scale.
const WORDS_A_VOLT: f64 = 65535.0;

fn never_went_dark(lab: &Lab) -> bool {
    let levels: Vec<_> = numbers(&lab.read("outputs.csv")).map(|row| row[3]).collect();
    !levels.is_empty() && levels.iter().all(|&level| level > 0.0)
}

fn plays_twice_without_a_blink(simulate: &[&str]) {
    let lab = lab("default", "software");
    let simulator = Simulator::start(&lab, 1, &[simulate, &["--quirk", "clear-blanks"]].concat());
    for out in ["first", "second"] {
        lab.run(&simulator.arguments(out, &[])).expect(0);
        assert!(lab.read(&format!("{out}/transcript.txt")).contains("< OK: Table started, CH1"));
    }
    for channel in [1, 2] {
        let wanted = Shot::recorded(&lab, "first", channel.into()).changes;
        let played = shots(&lab, [1, channel], 2).into_iter().map(|shot| shot.changes);
        assert_eq!(played.collect::<Vec<_>>(), [wanted.clone(), wanted]);
    }
    assert!(never_went_dark(&lab));
}

#[cfg(unix)]
#[test]
fn an_xrf_plays_over_a_pseudo_terminal() {
    plays_twice_without_a_blink(&[]);
}

#[test]
fn an_xrf_plays_over_tcp() {
    plays_twice_without_a_blink(&TCP);
}

#[test]
fn a_generator_plays_and_keeps_its_outputs_on_unless_told() {
    let lab = lab("keysight", "software");
    let simulator = Simulator::start(&lab, 1, &[]);
    lab.run(&simulator.arguments("first", &[])).expect(0).complains("no atom");
    let played = shots(&lab, [1, 2], 1)[0].words(WORDS_A_VOLT);
    assert_eq!(played, Shot::recorded(&lab, "first", 2).changes);
    lab.run(&simulator.arguments("refused", &[])).expect(2).complains("--allow-outputs-off");
    lab.run(&simulator.arguments("second", &["--allow-outputs-off", "--shots", "3"])).expect(0);
    assert_eq!(shots(&lab, [1, 1], 4).len(), 4);
}

#[test]
fn each_external_trigger_plays_one_shot() {
    let lab = lab("default", "external");
    let simulator = Simulator::start(&lab, 1, &[&TCP[..], &["--trigger-after", "50 ms"]].concat());
    lab.run(&simulator.arguments("out", &["--shots", "3"])).expect(0);
    assert_eq!(record(&lab, "out")["shots_played"], 3);
    assert_eq!(shots(&lab, [1, 2], 3).len(), 3);
    assert!(never_went_dark(&lab));
}

#[test]
fn a_generator_is_left_armed_for_its_external_trigger() {
    let lab = lab("keysight", "external");
    let simulator = Simulator::start(&lab, 1, &["--trigger-after", "2 s"]);
    lab.run(&simulator.arguments("out", &[])).expect(0).complains("left armed");
    assert_eq!(record(&lab, "out")["outcome"], "armed");
    let played = shots(&lab, [1, 1], 1)[0].words(WORDS_A_VOLT);
    assert_eq!(played, Shot::recorded(&lab, "out", 1).changes);
}

#[test]
fn a_generator_is_disarmed_once_the_time_for_its_triggers_is_over() {
    let lab = lab("keysight", "external");
    let simulator = Simulator::start(&lab, 1, &[]);
    let options = ["--shots", "2", "--trigger-timeout", "0.1 s"];
    lab.run(&simulator.arguments("out", &options)).expect(0).complains("disarmed after 0.2 s");
    assert_eq!(record(&lab, "out")["outcome"], "unconfirmed");
    let transcript = lab.read("out/transcript.txt");
    for channel in [1, 2] {
        let last = |source| transcript.rfind(&format!("TRIG{channel}:SOUR {source}")).unwrap();
        assert!(last("BUS") > last("EXT"));
    }
}

#[test]
fn three_tweezers_on_two_instruments_start_together() {
    let two_xrfs = shipped_text("hardware/three-tweezers.toml");
    let second = "name = \"rf2\"\ndriver = ";
    let mixed = two_xrfs
        .replace(&format!("{second}\"moglabs-xrf\""), &format!("{second}\"keysight-33500\""))
        .replace("frequency = \"85 MHz\"", "full_scale = \"1 V\"\nload = \"high\"");
    for (hardware, third_scale) in [(two_xrfs, 1.0), (mixed, WORDS_A_VOLT)] {
        let lab = Lab::new();
        lab.write("hardware/default.toml", hardware);
        lab.write("calibration/default.toml", shipped_text("calibration/three-tweezers.toml"));
        lab.write("sequence.toml", SEQUENCE.replace("transfer", "transistor"));
        let simulator = Simulator::start(&lab, 2, &["--trigger-after", "1 s"]);
        lab.run(&simulator.arguments("out", &[])).expect(0);
        let start_us = shots(&lab, [1, 1], 1)[0].start_us;
        for (tweezer, output, scale) in
            [(1, [1, 1], 1.0), (2, [1, 2], 1.0), (3, [2, 1], third_scale)]
        {
            let [shot] = &shots(&lab, output, 1)[..] else { panic!("more than one shot") };
            assert_eq!(shot.words(scale), Shot::recorded(&lab, "out", tweezer).changes);
            assert!((shot.start_us - start_us).abs() < 0.5);
        }
    }
}
