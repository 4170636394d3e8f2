//! The fidelities and the populations in words.

use super::{Facts, fact};
use crate::control::predict::{Cost, Population};
use crate::jobs::record::Fidelity;

/// Of each number of atoms the summary names this many states, and none that is rarer than this.
const MOST_STATES: usize = 6;
const RAREST: f64 = 5e-5;
/// A smaller effect of the transverse directions is not worth a line.
const SMALLEST_CHANGE: f64 = 1e-3;

/// Cut off, not rounded, so that a near miss never reads as a hit.
pub(crate) fn fidelity_text(fidelity: f64) -> String {
    match 1.0 - fidelity {
        loss if loss < 5e-13 => "1.000000000000".to_owned(),
        loss if loss < 1e-6 => format!("1 - {loss:.1e}"),
        _ => format!("{:.6}", (fidelity * 1e6 + 1e-7).floor() / 1e6),
    }
}

impl Fidelity {
    /// The expected fidelity comes first wherever `budget` knows of anything that lowers it.
    pub(super) fn facts(&self, budget: &[Cost]) -> Facts {
        let goal = |applies: bool| match self.goal {
            Some(goal) if applies => format!(" (goal {goal})"),
            _ => String::new(),
        };
        let known = budget.iter().filter(|it| it.stated && it.is_of_lab());
        let known: Vec<String> = known.map(Cost::name).collect();
        let mut delivered = fidelity_text(self.delivered);
        delivered.extend(self.uncertainty.map(|uncertainty| format!(" ± {uncertainty:.1e}")));
        delivered.extend((!self.converged).then_some(", an estimate that is not converged"));
        delivered.extend(self.in_truth.map(|_| ", as believed from the calibration"));
        delivered += &goal(self.worst.is_none() && !self.goal_is_on_expected);

        let mut facts = Vec::new();
        match self.expected {
            Some(expected) if !known.is_empty() => {
                let (figure, goal) = (fidelity_text(expected), goal(self.goal_is_on_expected));
                let estimate = if self.converged { "" } else { " (an estimate)" };
                let counted = known.join(", ");
                facts.push(fact(
                    "Expected fidelity",
                    format!("{figure}{estimate}{goal}, the mean over shots with: {counted}"),
                ));
                facts.push(fact("Delivered fidelity", delivered + ", in a perfect lab"));
            }
            expected => {
                facts.push(fact("Delivered fidelity", delivered));
                facts.extend(expected.map(|_| {
                    let reason = "the calibration gives no [uncertainty], [noise] or [loss]";
                    let goal = goal(self.goal_is_on_expected);
                    let text = format!("the same{goal}, which assumes a perfect lab: {reason}");
                    fact("Expected fidelity", text)
                }));
            }
        }
        facts.extend(self.in_truth.map(|figure| {
            fact("True fidelity", format!("{} in the simulated lab", fidelity_text(figure)))
        }));
        facts.extend(self.worst.map(|worst| {
            let (figure, goal) = (fidelity_text(worst), goal(!self.goal_is_on_expected));
            let bound = if self.worst_is_complete == Some(false) { " or less" } else { "" };
            fact("Worst fidelity", format!("{figure}{bound} over the [robust] ranges{goal}"))
        }));
        facts
    }

    /// What stands behind the headline.
    pub(super) fn details(&self) -> Facts {
        let mut facts = Vec::new();
        if self.branches.len() > 1 {
            let branches = self.branches.iter();
            let branches =
                branches.map(|it| format!("N = {}: {}", it.atoms, fidelity_text(it.fidelity)));
            facts.push(fact("By atom number", branches.collect::<Vec<_>>().join(", ")));
        }
        facts.extend(self.leakage.map(|it| fact("Leakage", format!("{it:.1e} to higher bands"))));
        facts.push(fact("Model", &*self.model_description));
        facts.extend(self.transverse_change.filter(|it| it.abs() >= SMALLEST_CHANGE).map(|it| {
            let change = format!("would change the fidelity by roughly {:+.1} %", 100.0 * it);
            fact("", format!("the transverse directions, which \"1d\" leaves out, {change}"))
        }));
        let ideal = format!("{} (Bose-Hubbard model, for comparison)", fidelity_text(self.ideal));
        facts.push(fact("Ideal fidelity", ideal));
        facts
    }
}

/// A line for each number of atoms, with the likeliest states first.
pub(super) fn populations(populations: &[Population]) -> Facts {
    let atoms = |population: &Population| population.atoms.iter().sum::<usize>();
    let line = |states: &[Population]| {
        let mut states: Vec<_> = states.iter().collect();
        states.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let shown = 1 + states[1..].iter().take_while(|it| it.probability >= RAREST).count();
        let texts = states
            .iter()
            .take(shown.min(MOST_STATES))
            .map(|state| format!("{} {:.4}", state.name(), state.probability));
        texts.chain((shown > MOST_STATES).then(|| "…".into())).collect::<Vec<_>>().join(", ")
    };
    let names = std::iter::once("Populations").chain(std::iter::repeat(""));
    let branches = populations.chunk_by(|a, b| atoms(a) == atoms(b));
    names.zip(branches).map(|(name, states)| fact(name, line(states))).collect()
}

#[cfg(test)]
mod tests {
    use super::fidelity_text;

    #[test]
    fn a_near_miss_never_reads_as_a_hit() {
        assert_eq!(fidelity_text(0.998_999_9), "0.998999");
        assert_eq!(fidelity_text(0.999), "0.999000");
        assert_eq!(fidelity_text(1.0 - 3e-9), "1 - 3.0e-9");
        assert_eq!(fidelity_text(f64::NAN), "NaN");
    }
}
