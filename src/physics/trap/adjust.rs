//! The waist, depth or separation that gives a wanted U/J.

use super::{Adjust, Calibration, Trap, TrapModel};
use crate::base::error::{Error, Result};
use crate::base::numeric::root;
use crate::base::units::format_digits;

impl Adjust {
    pub fn name(self) -> &'static str {
        match self {
            Self::Waist => "waist",
            Self::Depth => "depth",
            Self::Separation => "separation",
        }
    }
}

impl Trap {
    /// The value of the adjusted quantity, in metres or Hz.
    pub fn knob(&self) -> f64 {
        match self.adjust {
            Adjust::Waist => self.waist_m,
            Adjust::Depth => self.depth_hz,
            Adjust::Separation => self.separation_m,
        }
    }

    pub fn with_knob(mut self, value: f64) -> Self {
        *match self.adjust {
            Adjust::Waist => &mut self.waist_m,
            Adjust::Depth => &mut self.depth_hz,
            Adjust::Separation => &mut self.separation_m,
        } = value;
        self
    }
}

impl Calibration {
    /// The same atoms and tweezers with the optics set otherwise. A measured three-body shift
    /// follows the square of the atoms' density, and so the product of the trap frequencies.
    pub fn with_trap(&self, trap: Trap) -> Self {
        let tightness = |trap: &Trap| trap.frequencies_hz(&self.atom).iter().product::<f64>();
        let mut calibration = Self { trap, ..self.clone() };
        calibration.atom.three_body_shift_hz *= tightness(&trap) / tightness(&self.trap);
        calibration
    }
}

/// The calibration's trap, with its adjusted quantity set to give `u_over_j`. For atoms that
/// attract each other, a positive `u_over_j` means the ratio's size.
pub(crate) fn adjusted(calibration: &Calibration, u_over_j: f64) -> Result<Trap> {
    let scattering_length_m = calibration.atom.scattering_length_m;
    if scattering_length_m == 0.0 && u_over_j == 0.0 {
        return Ok(calibration.trap);
    }
    let obstacle = if scattering_length_m == 0.0 {
        Some("U is zero in every trap while `scattering_length` is; leave `u_over_j` out")
    } else if !(f64::MIN_POSITIVE..f64::MAX).contains(&u_over_j.abs()) {
        Some("give a finite `u_over_j` other than zero; U vanishes only with `scattering_length`")
    } else if u_over_j < 0.0 && scattering_length_m > 0.0 {
        Some("U has the sign of `scattering_length`, which is positive")
    } else {
        None
    };
    if let Some(help) = obstacle {
        return Err(Error::input(format!("U/J = {u_over_j} cannot be set")).with_help(help));
    }
    let knob = UOverJSolver(calibration);
    let start = knob.first_working_turn()?;
    let wanted = u_over_j.abs().ln();
    let [near, far] = knob.walk(start, wanted);
    let miss = |turn: f64| match [near, far].iter().find(|known| known.turn == turn) {
        Some(known) => known.log_ratio - wanted,
        // A miss within the solver's noise counts as a hit, which ends the search.
        None => knob.at(turn).map_or(f64::NAN, |point| {
            Some(point.log_ratio - wanted).filter(|miss| miss.abs() > 1e-7).unwrap_or(0.0)
        }),
    };
    if let Some(turn) = root::between(miss, near.turn, far.turn, 1e-10) {
        return Ok(knob.trap(turn));
    }
    let [low, high] =
        [-1e3, 1e3].map(|beyond| format_digits(knob.walk(start, beyond)[1].log_ratio.exp(), "", 4));
    let name = calibration.trap.adjust.name();
    let ratio = if scattering_length_m < 0.0 { "|U|/J" } else { "U/J" };
    Err(Error::input(format!(
        "U/J = {u_over_j} is out of reach: the {name} gives {ratio} from {low} to {high}"
    ))
    .with_help("ask for a U/J in that range, or choose another quantity with `adjust` in [trap]"))
}

struct UOverJSolver<'a>(&'a Calibration);

#[derive(Debug, Clone, Copy)]
struct Point {
    /// Zero is the calibration's value, and U/J rises with it about alike for every quantity.
    turn: f64,
    log_ratio: f64,
}

impl UOverJSolver<'_> {
    fn trap(&self, turn: f64) -> Trap {
        let trap = self.0.trap;
        let rate = match trap.adjust {
            Adjust::Waist => -1.0,
            Adjust::Depth => 5.0,
            Adjust::Separation => 1.0,
        };
        trap.with_knob(trap.knob() * (rate * turn).exp())
    }

    fn at(&self, turn: f64) -> Result<Point> {
        let model = TrapModel::of(self.0.atom, self.trap(turn), self.0.tweezers.len())?;
        if self.0.trap.adjust == Adjust::Depth {
            self.0.drives(model.untilted_hz())?;
        }
        Ok(Point { turn, log_ratio: model.u_over_j().abs().ln() })
    }

    /// The calibration's own value may give no double well, and is then only a hint.
    fn first_working_turn(&self) -> Result<Point> {
        self.at(0.0).or_else(|error| {
            let mut turns =
                (1..=30).flat_map(|i| [1.0, -1.0].map(|sign| sign * 0.08 * f64::from(i)));
            turns.find_map(|turn| self.at(turn).ok()).ok_or(error)
        })
    }

    /// Two points that enclose `wanted`, or that end at the edge of what works.
    fn walk(&self, start: Point, wanted: f64) -> [Point; 2] {
        const TYPICAL_SLOPE: f64 = 15.0;
        let sign = (wanted - start.log_ratio).signum();
        let mut stride = ((wanted - start.log_ratio).abs() / TYPICAL_SLOPE).clamp(1e-4, 0.1);
        let mut growth = 2.0;
        let mut points = [start; 2];
        for _ in 0..60 {
            if sign * (wanted - points[1].log_ratio) <= 0.0 || stride < 1e-4 {
                break;
            }
            match self.at(points[1].turn + sign * stride) {
                Ok(next) if sign * (next.log_ratio - points[1].log_ratio) > 0.0 => {
                    points = [points[1], next];
                }
                _ => growth = 0.5,
            }
            stride = (stride * growth).min(0.3);
        }
        points
    }
}
