use nalgebra::DVector;
use rand::SeedableRng;

use super::descent::{Descent, Penalty};
use super::planner::Planner;
use super::*;
use crate::base::numeric::least_squares::Problem;
use crate::control::compile::Tick;
use crate::control::lab_errors::{LabErrors, Labs};
use crate::physics::lab::ErrorSource;
use crate::physics::task::{Direction, Task};

const LIMITS: ChannelLimits = ChannelLimits {
    full_scale: 16383,
    tick: Tick::MICROSECOND,
    max_word: 8000,
    max_rows: 8000,
    max_row_ticks: 1_000_000,
    max_total_ticks: 10_000_000,
};

/// The largest distance of a column of the Jacobian from central differences, over the Jacobian's
/// size, at a random pulse in two imperfect labs.
fn jacobian_error(task: Task, calibration: &Calibration, penalty: Option<Penalty>) -> f64 {
    let (sequence, progress) = (Sequence::of(task), Progress::default());
    let problem = TrapProblem::new(&sequence.task, calibration, &progress).unwrap();
    let channels = Channel::all(calibration, &vec![LIMITS; calibration.tweezers.len()]).unwrap();
    let Planner { layout, mut best, .. } = Planner::new(&problem, &channels, &sequence, 1).unwrap();
    let ramp = best.ramps.between_steps;
    best.ramps.at_parking =
        crate::control::compile::Ramp::within(2.0 * ramp.duration_s(), 9, 1e4, ramp.tick);
    best.is_coarse = penalty.is_some();
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(3);
    let mut parameters = best.scaled(1.0, 3.0).recut(3).perturbed(&layout, &mut random, 0.4);
    parameters = parameters.scaled(0.8, 1.0);

    let mut labs = Labs::new(&problem, 2 * problem.model.wells(), layout.span.clone());
    let wrong = LabErrors::from_fn(|source| match source {
        ErrorSource::Balance => 1e-3,
        ErrorSource::Depth | ErrorSource::Slope | ErrorSource::Time => 0.02,
        _ => 0.0,
    });
    let labs =
        [(LabErrors::default(), 0.7), (wrong, 0.3)].map(|it| (labs.with(it.0).unwrap(), it.1));
    let size = problem.goal.branches.iter().map(|branch| 2 * branch.target.len()).sum();
    let correction = &DVector::from_fn(size, |i, _| 0.01 * (i as f64).sin());
    let (problem, layout, labs, x) = (&problem, &layout, &labs, &parameters.numbers);
    let mut descent = Descent {
        problem,
        layout,
        parameters: &parameters,
        labs,
        correction,
        penalty,
        latest: vec![],
    };
    descent.residuals(x);
    let exact = descent.jacobian(x);
    let error = |column: usize| {
        let [above, below] = [1e-6, -1e-6].map(|shift| {
            let mut moved = x.clone();
            moved[column] += shift;
            descent.residuals(&moved)
        });
        ((above - below) / 2e-6 - exact.column(column)).norm()
    };
    (0..x.len()).map(error).fold(0.0, f64::max) / exact.norm()
}

#[test]
fn the_jacobian_agrees_with_central_differences() {
    let two = Calibration::reference();
    let mut three = two.clone();
    three.tweezers.push(two.tweezers[0].clone());
    three.trap.geometry = crate::physics::trap::Geometry::Line { transverse_hz: [10e3; 2] };
    three.trap.waist_m = 344.762e-9;
    let swap = nalgebra::DMatrix::from_fn(3, 3, |i, j| f64::from(i + j == 2).into());
    for (task, calibration) in [
        (Task::Transfer { atoms: vec![2, 3], direction: Direction::LeftToRight }, &two),
        (Task::Noon { atoms: 2, phase_rad: None }, &two),
        (Task::Unitary { matrix: swap }, &two),
        (Task::Transistor { atoms: 1 }, &three),
    ] {
        for penalty in [None, Some(Penalty { per_time: 0.02, per_jump: 0.01 })] {
            let error = jacobian_error(task.clone(), calibration, penalty);
            assert!(error < 1e-5, "{task:?} with {penalty:?}: {error}");
        }
    }
}

#[test]
fn an_interruption_at_any_stage_leaves_words() {
    let calibration = Calibration::reference();
    let sequence = Sequence::of(Task::Transfer { atoms: vec![2], direction: Direction::default() });
    // Each stage announces itself, and the first announcement is that of the caller.
    let mut stops = Vec::new();
    for patience in 0..5 {
        let (heard, link) = (
            std::sync::atomic::AtomicUsize::new(0),
            std::sync::Arc::new(std::sync::OnceLock::<Progress>::new()),
        );
        let inner = link.clone();
        let progress = link.get_or_init(|| {
            Progress::observed(move |_| {
                if heard.fetch_add(1, std::sync::atomic::Ordering::Relaxed) == patience {
                    inner.get().unwrap().interrupt();
                }
            })
        });
        progress.status("beginning");
        let problem = TrapProblem::new(&sequence.task, &calibration, progress).unwrap();
        let plan = plan_for(&problem, &sequence, &[LIMITS; 2], 1).unwrap();
        plan.program.check(&[LIMITS; 2]).unwrap();
        stops.push(plan.stop);

        let unhurried = Progress::default();
        let problem = TrapProblem::new(&sequence.task, &calibration, &unhurried).unwrap();
        let models = problem.many_atom(&calibration, 6).unwrap();
        let light = plan.program.light(&calibration).unwrap();
        let fidelity = problem.fidelity(&problem.reached_in_full(&models, &light).unwrap());
        assert!(fidelity > 0.7, "{fidelity} after {patience} stages");
    }
    assert_eq!(stops[0], Stop::Interrupted);
}
