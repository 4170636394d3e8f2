//! The trials behind the manual's table: `cargo test --test commands studies -- --ignored --nocapture`.

use rand::{RngExt, SeedableRng};

use crate::support::{Lab, number, shipped, shipped_text};

const LABS: u64 = 20;

/// `text` with the number after each of the first `count` `key`s multiplied by a `factor`.
fn scaled(text: &str, key: &str, mut count: usize, mut factor: impl FnMut() -> f64) -> String {
    let line = |line: &str| {
        let Some(rest) = line.strip_prefix(key).filter(|_| count > 0) else { return line.into() };
        count -= 1;
        let (value, unit) = rest.split_at(rest.find(' ').unwrap_or(rest.len()));
        format!("{key}{}{unit}", value.parse::<f64>().unwrap() * factor())
    };
    text.lines().map(line).collect::<Vec<String>>().join("\n") + "\n"
}

struct Study {
    trap: &'static str,
    imbalance: f64,
    /// The truth's further tables.
    flaws: &'static str,
    drift: f64,
    shots: &'static str,
}

impl Study {
    const STEADY: Self =
        Self { trap: "default", imbalance: 0.005, flaws: "", drift: 0.0, shots: "20000" };

    /// Prints the results of all labs, and returns the second worst true fidelity.
    fn second_worst(&self) -> f64 {
        let (mut fidelities, mut shots): (Vec<_>, Vec<_>) =
            (0..LABS).map(|it| self.trial(it)).unzip();
        fidelities.sort_by(f64::total_cmp);
        shots.sort_by(f64::total_cmp);
        let (Self { trap, imbalance, flaws, drift, .. }, middle) = (self, shots.len() / 2);
        println!(
            "{trap}, imbalance {imbalance}, {flaws:?}, drift {drift}: {} shots, least {:.5}, median {:.5}",
            shots[middle], fidelities[0], fidelities[middle]
        );
        fidelities[1]
    }

    /// The true fidelity of a transfer in the lab as it is at the end, less its noise; and the shots.
    fn trial(&self, seed: u64) -> (f64, f64) {
        let (lab, mut random) = (Lab::new(), rand_chacha::ChaCha8Rng::seed_from_u64(seed));
        let believed = shipped_text(&format!("calibration/{}.toml", self.trap));
        let mut truth = believed.split("# The left").next().unwrap().to_owned();
        let full_depth = believed.lines().find(|line| line.starts_with("full_depth")).unwrap();
        truth +=
            &format!("[[tweezer]]\n{full_depth}\nrise_time = '0.5 us'\ncurve.saturation = 0.5\n")
                .repeat(2);
        for (key, count, error) in [
            ("waist = \"", 1, 0.01),
            ("scattering_length = \"", 1, 0.05),
            ("full_depth = \"", 1, self.imbalance),
            ("curve.saturation = ", 2, 0.005),
        ] {
            truth =
                scaled(&truth, key, count, || 1.0 + if random.random() { error } else { -error });
        }
        lab.write("lab.toml", believed);
        lab.write(
            "truth.toml",
            format!("{truth}[noise]\nbalance_drift = {:e}\n{}", self.drift, self.flaws),
        );
        let (common, seed) =
            (["--dry-run", "--truth", "truth.toml", "--calibration", "lab.toml"], seed.to_string());
        let json = lab
            .json(&[&["calibrate", "--shots", self.shots, "--seed", &seed], &common[..]].concat());
        let shots = number(&json["shots"]);
        lab.write("truth.toml", scaled(&truth, "full_depth = \"", 1, || 1.0 + self.drift * shots));
        lab.write("lab.toml", lab.read("lab.toml").replace("[noise]\n", "#"));
        let json = lab.json(
            &[&["run", &shipped("sequences/transfer3.toml"), "--force"], &common[..]].concat(),
        );
        (number(&json["fidelity"]["true"]), shots)
    }
}

#[test]
#[ignore = "takes a minute"]
fn nineteen_of_twenty_steady_labs_reach_their_goal() {
    assert!(Study { shots: "2000", ..Study::STEADY }.second_worst() >= 0.999);
}

#[test]
#[ignore = "takes a minute"]
fn nineteen_of_twenty_labs_far_from_balance_reach_their_goal() {
    assert!(Study { shots: "2000", imbalance: 0.05, ..Study::STEADY }.second_worst() >= 0.999);
}

#[test]
#[ignore = "takes a minute"]
fn nineteen_of_twenty_drifting_labs_reach_their_goal() {
    assert!(Study { drift: 1e-7, ..Study::STEADY }.second_worst() >= 0.998);
}

#[test]
#[ignore = "takes a minute"]
fn nineteen_of_twenty_labs_jittering_with_hot_atoms_reach_their_goal() {
    assert!(
        Study { flaws: "balance = 1e-3\n[loss]\nground_state = 0.9", ..Study::STEADY }
            .second_worst()
            >= 0.998
    );
}

#[test]
#[ignore = "takes a minute"]
fn nineteen_of_twenty_labs_of_gaussian_beams_reach_their_goal() {
    assert!(Study { trap: "rb87-852nm", shots: "2000", ..Study::STEADY }.second_worst() >= 0.999);
}
