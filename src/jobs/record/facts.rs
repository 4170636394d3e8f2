//! Results in words, for the terminal and the report alike.

use super::{Fidelity, Input, KnobSetting, Outcome, Results, Run, TrapFigures};
use crate::base::units::{counted, format, format_digits};
use crate::control::predict::Cost;
use crate::physics::task::{Direction, Task};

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

/// Cut off, not rounded, so that a near miss never reads as a hit.
pub(crate) fn fidelity_text(fidelity: f64) -> String {
    match 1.0 - fidelity {
        loss if loss < 5e-13 => "1.000000000000".to_owned(),
        loss if loss < 1e-6 => format!("1 - {loss:.1e}"),
        _ => format!("{:.6}", (fidelity * 1e6 + 1e-7).floor() / 1e6),
    }
}

pub(crate) fn cost_name(cost: &Cost) -> String {
    cost.source.replace('_', " ")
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
        self.fidelity.iter().flat_map(Fidelity::facts).chain(duration).collect()
    }

    /// The header, and a row for each step.
    pub fn step_table(&self) -> (Vec<String>, Facts) {
        let has_pairs = self.steps.iter().any(|step| step.pair != 1);
        let columns = if has_pairs { 6 } else { 5 };
        let header = ["step", "tilt", "bias (Hz)", "time (1/J)", "time (µs)", "wells"];
        let rows = (1..).zip(&self.steps).map(|(number, step): (usize, _)| {
            let cells = [
                number.to_string(),
                format!("{:.4}", step.tilt),
                format!("{:.1}", step.bias_hz),
                format!("{:.4}", step.time),
                format!("{:.0}", step.time_s * 1e6),
                format!("{}-{}", step.pair, step.pair.saturating_add(1)),
            ];
            cells[..columns].to_vec()
        });
        (header.map(String::from)[..columns].to_vec(), rows.collect())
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

impl Fidelity {
    fn facts(&self) -> Facts {
        let mut delivered = fidelity_text(self.delivered);
        delivered.extend(self.uncertainty.map(|uncertainty| format!(" ± {uncertainty:.1e}")));
        delivered.extend((!self.converged).then_some(", an estimate that is not converged"));
        delivered.extend(self.in_truth.map(|_| ", as believed from the calibration"));
        let goal = self.goal.map(|goal| format!(" (goal {goal})")).unwrap_or_default();
        delivered.extend(self.worst.is_none().then_some(&*goal));
        let mut facts = vec![fact("Delivered fidelity", delivered)];
        facts.extend(self.in_truth.map(|figure| {
            fact("True fidelity", format!("{} in the simulated lab", fidelity_text(figure)))
        }));
        facts.extend(self.worst.map(|worst| {
            fact(
                "Worst fidelity",
                format!("{} over the [robust] ranges{goal}", fidelity_text(worst)),
            )
        }));
        if self.branches.len() > 1 {
            let branches = self.branches.iter();
            let branches =
                branches.map(|it| format!("N = {}: {}", it.atoms, fidelity_text(it.fidelity)));
            facts.push(fact("By atom number", branches.collect::<Vec<_>>().join(", ")));
        }
        facts.extend(self.leakage.map(|it| fact("Leakage", format!("{it:.1e} to higher bands"))));
        facts.push(fact("Model", &*self.model_description));
        let ideal = format!("{} (Bose-Hubbard model, for comparison)", fidelity_text(self.ideal));
        facts.push(fact("Ideal fidelity", ideal));
        facts
    }
}

#[cfg(test)]
mod tests {
    use super::fidelity_text;

    #[test]
    fn a_near_miss_never_reads_as_a_hit() {
        assert_eq!(fidelity_text(0.998_999_9), "0.998999");
        assert_eq!(fidelity_text(0.999), "0.999000");
        assert_eq!(fidelity_text(1.0 - 3e-9), "1 - 3.0e-9");
    }
}
