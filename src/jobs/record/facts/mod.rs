//! Results in words, for the terminal and the report alike.

mod fidelity;

pub(crate) use fidelity::fidelity_text;

use super::{Input, KnobSetting, Outcome, Results, Run, TrapFigures};
use crate::base::units::{counted, format, format_digits};
use crate::physics::task::{Direction, Task, tilt_of_u};

/// Each a name and a value.
type Facts = Vec<Vec<String>>;

pub(crate) fn fact(name: &str, value: impl Into<String>) -> Vec<String> {
    vec![name.to_owned(), value.into()]
}

pub(crate) fn describe(task: &Task) -> String {
    let of_atoms = |count| counted(count, "atom");
    match task {
        Task::Transfer { atoms, direction } => {
            let way = match direction {
                Direction::RightToLeft => "right to left",
                Direction::LeftToRight => "left to right",
            };
            let (&last, others) = atoms.split_last().unwrap_or((&0, &[]));
            let others: Vec<_> = others.iter().map(usize::to_string).collect();
            let or = if others.is_empty() { "" } else { " or " };
            format!("transfer of {}{or}{}, {way}", others.join(", "), of_atoms(last))
        }
        Task::Noon { atoms, phase_rad: None } => format!("N00N state of {}", of_atoms(*atoms)),
        Task::Noon { atoms, phase_rad: Some(phase) } => {
            format!("N00N state of {} at {}", of_atoms(*atoms), format(phase.to_degrees(), "deg"))
        }
        Task::State { target, .. } => format!("chosen state of {}", of_atoms(target.len() - 1)),
        Task::Unitary { matrix } => format!("unitary on {}", of_atoms(matrix.nrows() - 1)),
        Task::Cnot => "C-NOT".to_owned(),
        Task::Transistor { atoms } => format!("transistor for {}", of_atoms(*atoms)),
    }
}

impl Run {
    pub fn facts(&self) -> Facts {
        let instruments = self
            .instruments
            .iter()
            .map(|it| fact("Instrument", format!("{} ({}): {}", it.name, it.port, it.identity)));
        [fact("Outcome", self.outcome_text())].into_iter().chain(instruments).collect()
    }

    fn outcome_text(&self) -> String {
        let outcome = match self.outcome {
            Outcome::Unfinished => "unfinished: the run is going on, or the program was killed",
            Outcome::Played if self.dry_run => "verified and played in simulation (dry run)",
            Outcome::Played => "verified and played",
            Outcome::Armed => "verified, and left armed for the external trigger",
            Outcome::Unconfirmed => {
                "verified, armed and disarmed; whether triggers came is unknown"
            }
            Outcome::BadInput => "refused; nothing was played",
            Outcome::InstrumentFault => "instrument fault",
            Outcome::FidelityNotReached => "goal missed; nothing was played",
            Outcome::StorageFault => "stopped, as the record could not be written",
            Outcome::Interrupted => "interrupted",
        };
        if self.shots > 1 && !matches!(self.outcome, Outcome::Armed | Outcome::Unconfirmed) {
            format!("{outcome}; {} of {} shots", self.shots_played, self.shots)
        } else {
            outcome.to_owned()
        }
    }
}

impl Results {
    pub fn input_facts(&self) -> Facts {
        let inputs = &self.inputs;
        let mut facts = vec![
            fact("Task", format!("{} ({})", self.task, inputs.sequence.file)),
            fact("Hardware", &*inputs.hardware.file),
            fact("Calibration", inputs.calibration.with_version()),
        ];
        facts.extend(inputs.truth.iter().map(|truth| fact("Simulated lab", &*truth.file)));
        facts.extend(self.trap.iter().flat_map(TrapFigures::facts));
        facts
    }

    pub fn result_facts(&self) -> Facts {
        let duration = self.duration_s.map(|duration| {
            let rows: Vec<_> = self.rows.iter().map(usize::to_string).collect();
            let origin = if self.replayed { " of saved words" } else { "" };
            fact(
                "Duration",
                format!("{}, in {} rows{origin}", format(duration, "s"), rows.join(" + ")),
            )
        });
        let headline = self.fidelity.iter().flat_map(|it| it.facts(&self.budget));
        let details = self.fidelity.iter().flat_map(|it| it.details());
        headline
            .chain(fidelity::populations(&self.populations))
            .chain(details)
            .chain(duration)
            .collect()
    }

    /// The header, and a row for each step.
    pub fn step_table(&self) -> (Vec<String>, Facts) {
        let has_pairs = self.steps.iter().any(|step| step.pair != 1);
        // A tilt is the bias over U, which says nothing of nearly free atoms.
        let has_tilts = self.trap.as_ref().is_none_or(|trap| tilt_of_u(trap.u_over_j) == 1.0);
        let shown = |cells: [String; 6]| {
            let columns = [true, has_tilts, true, true, true, has_pairs];
            cells
                .into_iter()
                .zip(columns)
                .filter_map(|(cell, is_shown)| is_shown.then_some(cell))
                .collect()
        };
        let header = ["step", "tilt", "bias (Hz)", "time (1/J)", "time (µs)", "wells"];
        let rows = (1..).zip(&self.steps).map(|(number, step): (usize, _)| {
            let cells = [
                number.to_string(),
                format!("{:.4}", step.tilt.unwrap_or_default()),
                format!("{:.1}", step.bias_hz),
                format!("{:.4}", step.time),
                format!("{:.0}", step.time_s * 1e6),
                format!("{}-{}", step.pair, step.pair.saturating_add(1)),
            ];
            shown(cells)
        });
        (shown(header.map(String::from)), rows.collect())
    }
}

impl Input {
    fn with_version(&self) -> String {
        let version = self.version.map(|number| format!("version {number}, ")).unwrap_or_default();
        format!("{} ({version}SHA-256 {:.12})", self.file, self.sha256)
    }
}

impl TrapFigures {
    fn facts(&self) -> Facts {
        let setting = match self.setting {
            KnobSetting::Calibration => "",
            KnobSetting::Given => " (as given)",
            KnobSetting::Solved => " (solved, not the calibration's)",
            KnobSetting::Saved => " (as saved, not the calibration's)",
        };
        let quantities = [
            ("waist", format(self.waist_m, "m")),
            ("separation", format(self.separation_m, "m")),
            ("depth", format(self.depth_hz, "Hz")),
        ];
        let quantities = quantities.map(|(name, value)| {
            format!("{name} {value}{}", if name == self.adjust { setting } else { "" })
        });
        let ratio = format_digits(self.u_over_j, "", 4);
        let wanted = self.wanted_u_over_j.map(|wanted| format_digits(wanted, "", 4));
        let wanted = wanted.filter(|wanted| *wanted != ratio);
        let wanted = wanted.map(|wanted| format!(" ({wanted} was asked for)")).unwrap_or_default();
        let (j, u) = (format_digits(self.j_hz, "Hz", 5), format_digits(self.u_hz, "Hz", 5));
        vec![
            fact("Trap", quantities.join(", ")),
            fact("Couplings", format!("J = {j}, U = {u}, U/J = {ratio}{wanted}")),
        ]
    }
}
