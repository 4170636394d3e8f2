//! `simulate`, `ports`, and runs over real pseudo-terminals and sockets.

mod card;
mod faults;
mod runs;
mod serving;
mod soak;

use crate::support::{Lab, Simulator, TCP, numbers, record, shipped_text, wait_until};

const SEQUENCE: &str = "task = \"transfer\"\natoms = 1\n[optimize]\nenabled = false\n";

/// A lab whose hardware file is the shipped one of this name, with `trigger` set.
fn lab(hardware: &str, trigger: &str) -> Lab {
    let (lab, text) = (Lab::new(), shipped_text(&format!("hardware/{hardware}.toml")));
    let text = text.replace("trigger = \"software\"", &format!("trigger = \"{trigger}\""));
    lab.write("hardware/default.toml", text);
    lab.write("sequence.toml", SEQUENCE);
    lab
}

/// What an output did from a start on, or should do.
#[derive(Debug, Default)]
struct Shot {
    start_us: f64,
    /// Whole microseconds from the start, and the level from then on.
    changes: Vec<(u64, f64)>,
}

impl Shot {
    /// The words of one tweezer in a record.
    fn recorded(lab: &Lab, out: &str, tweezer: usize) -> Self {
        let mut changes = numbers(&lab.read(&format!("{out}/words.csv")))
            .filter(|row| row[0] == tweezer as f64)
            .map(|row| (row[2] as u64, row[4]))
            .collect::<Vec<_>>();
        changes.dedup_by_key(|change| change.1);
        Self { start_us: 0.0, changes }
    }

    /// The changes as words, for an output that gives `words` for a level of 1.
    fn words(&self, words: f64) -> Vec<(u64, f64)> {
        self.changes.iter().map(|&(us, level)| (us, (level * words).round())).collect()
    }
}

/// The shots that changed the level of `[instrument, channel]`, once there are `count` or more.
fn shots(lab: &Lab, output: [u8; 2], count: usize) -> Vec<Shot> {
    let (mut shots, mut previous) = (Vec::new(), String::new());
    // The log follows the outputs by some milliseconds.
    wait_until("the shots", || {
        let log = lab.read("outputs.csv");
        let mut in_shot = false;
        shots.clear();
        for row in numbers(&log).filter(|row| row[1..3] == output.map(f64::from)) {
            let (time_us, level, starts) = (row[0] * 1e6, row[3], row[4] == 1.0);
            shots.extend(starts.then(|| Shot { start_us: time_us, ..Shot::default() }));
            in_shot = (in_shot || starts) && level != 0.0;
            if let Some(shot) = shots.last_mut().filter(|_| in_shot) {
                shot.changes.push(((time_us - shot.start_us).round() as u64, level));
            }
        }
        shots.retain(|shot| shot.changes.len() > 1);
        let is_steady = std::mem::replace(&mut previous, log) == previous;
        is_steady && shots.len() >= count
    });
    shots
}
