//! The way from a parked level to the loading level.

mod schedule;

use std::f64::consts::TAU;

use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::mean;
use crate::base::units::format_digits;
use crate::physics::trap::loading::{Beams, RampModel, Wells};
use crate::physics::trap::{Geometry, Trap};

/// The wells are solved at this many even steps of the way, until tunnelling is frozen.
const NODES: usize = 128;
/// The share of the way that is kept for making the beams equal.
const LEVELLING: f64 = 0.3;
/// Atoms that wait 100 ms with a larger J at the loading level lose more than 10⁻³.
const MAX_LOADING_J_HZ: f64 = 0.1;
/// The bias grows by at most this factor, and to at most this share of the gap.
const MAX_BOOST: f64 = 4.0;
const SHARE_OF_GAP: f64 = 0.45;

/// The beams against the share of the way, from 0 (parked) to 1 (loading).
pub(super) struct Path<'a> {
    model: &'a RampModel,
    /// The mean depth and the separation at the two ends.
    ends: [Trap; 2],
    nodes: Vec<Node>,
    atoms: f64,
}

struct Node {
    /// Each beam's depth over the mean.
    weights: Vec<f64>,
    largest_j_hz: f64,
    /// The coupling and the detuning of every hop out of an occupied state.
    hops_hz: Vec<(f64, f64)>,
}

/// How the bias follows the way: as a power of the depth, and by a further factor as J falls.
#[derive(Clone, Copy)]
struct BiasLaw {
    power: f64,
    boost: f64,
}

impl<'a> Path<'a> {
    /// For atoms that are parked in any of these number `states`.
    pub fn new(
        model: &'a RampModel,
        [parked, loading]: [&Beams; 2],
        states: &[Vec<usize>],
    ) -> Result<Self> {
        let atoms = states.iter().map(|state| state.iter().sum()).max().unwrap_or(1_usize) as f64;
        let ends = [parked, loading].map(|beams| beams.trap(&model.trap));
        let mut path = Self { model, ends, nodes: Vec::new(), atoms };
        let wells = model.wells(parked, None);
        // Gaps grow as the root of the depth, so a bias that does the same meets no excited level.
        // A larger bias shortens the ramp. Three wells are parked between resonances, and may
        // need a bias that follows U.
        let span_hz = wells.energies_hz.max() - wells.energies_hz.min();
        let boost = (SHARE_OF_GAP * path.gap_hz() / span_hz).clamp(1.0, MAX_BOOST);
        let power_of_u = if let Geometry::Line { .. } = model.trap.geometry { 0.25 } else { 0.75 };
        let mut best = -1.0;
        for (power, boost) in [(0.5, boost), (0.5, 1.0), (power_of_u, 1.0)] {
            let nodes = path.solve(parked, &wells, BiasLaw { power, boost }, states);
            if clearance(&nodes) > best {
                (best, path.nodes) = (clearance(&nodes), nodes);
            }
            if best > 0.9 {
                break;
            }
        }
        let j_hz = path.nodes[path.nodes.len() - 1].largest_j_hz;
        if j_hz > MAX_LOADING_J_HZ {
            return Err(Error::input(format!(
                "the atoms would tunnel while they wait, with J = {}",
                format_digits(j_hz, "Hz", 2)
            ))
            .with_help("raise `depth` or `separation` in [loading], or remove that table"));
        }
        Ok(path)
    }

    /// The least energy that a change of depth can give an atom in the working trap.
    fn gap_hz(&self) -> f64 {
        match self.model.trap.geometry {
            Geometry::Line { .. } => self.model.row_gap_hz,
            Geometry::Beams { .. } => {
                self.model.row_gap_hz.min(1.8 * self.model.trap.frequencies_hz(&self.model.atom)[2])
            }
        }
    }

    fn solve(
        &self,
        parked: &Beams,
        first: &Wells,
        law: BiasLaw,
        states: &[Vec<usize>],
    ) -> Vec<Node> {
        let node = |beams: &Beams, wells: &Wells| Node {
            weights: beams.depths_hz.iter().map(|hz| hz / mean(&beams.depths_hz)).collect(),
            largest_j_hz: wells.largest_j_hz(),
            hops_hz: states.iter().flat_map(|state| wells.hops_hz(state)).collect(),
        };
        let (mut nodes, mut wells) = (vec![node(parked, first)], first.clone());
        for index in 1..=NODES {
            let way = index as f64 / NODES as f64;
            let mut beams = self.weighted(way, &nodes[index - 1].weights);
            wells = self.model.wells(&beams, Some(&wells));
            let faded = (1.0 - wells.largest_j_hz() / first.largest_j_hz()).max(0.0);
            let factor = self.deepening(way).powf(law.power) * (1.0 + (law.boost - 1.0) * faded);
            wells = self.model.tilt(&mut beams, &(&first.energies_hz * factor), &wells);
            nodes.push(node(&beams, &wells));
            if wells.largest_j_hz() < Wells::FROZEN_HZ {
                break;
            }
        }
        nodes
    }

    /// The mean depth over the parked one.
    pub fn deepening(&self, way: f64) -> f64 {
        (self.ends[1].depth_hz / self.ends[0].depth_hz).powf(way)
    }

    /// A deflector's efficiency changes with its tones, so they move late if the depth can freeze
    /// the tunnelling first.
    fn separation_m(&self, way: f64) -> f64 {
        let lateness = 1.0 + 3.0 * (self.deepening(1.0).ln() / 5.0).clamp(0.0, 1.0);
        let [near_m, far_m] = self.ends.map(|end| end.separation_m);
        near_m * (far_m / near_m).powf(way.powf(lateness))
    }

    fn weighted(&self, way: f64, weights: &[f64]) -> Beams {
        let depth_hz = self.ends[0].depth_hz * self.deepening(way);
        let depths_hz = weights.iter().map(|weight| weight * depth_hz).collect();
        Beams { depths_hz, separation_m: self.separation_m(way) }
    }

    /// A node's `value`, on the line through the two nodes that are nearest to `way`.
    fn between_nodes(&self, way: f64, value: impl Fn(&Node) -> f64) -> f64 {
        let place = way * NODES as f64;
        let index = (place as usize).min(self.nodes.len() - 2);
        let [before, after] = [index, index + 1].map(|index| value(&self.nodes[index]));
        before + (after - before) * (place - index as f64)
    }

    fn solved_way(&self) -> f64 {
        (self.nodes.len() - 1) as f64 / NODES as f64
    }

    pub fn beams(&self, way: f64) -> Beams {
        let turn = self.solved_way().min(1.0 - LEVELLING);
        let unequal = 1.0 - hann(((way - turn) / (1.0 - turn)).max(0.0));
        let weight = |beam: usize| {
            1.0 + unequal * (self.between_nodes(way.min(turn), |it| it.weights[beam]) - 1.0)
        };
        self.weighted(way, &(0..self.nodes[0].weights.len()).map(weight).collect::<Vec<_>>())
    }
}

/// The least detuning of any hop over its parked one, while J is above a hundredth of the parked J.
fn clearance(nodes: &[Node]) -> f64 {
    let lively = nodes.iter().filter(|node| node.largest_j_hz > 0.01 * nodes[0].largest_j_hz);
    let hops = lively.flat_map(|node| node.hops_hz.iter().zip(&nodes[0].hops_hz));
    hops.map(|(now, parked)| (now.1 / parked.1).max(0.0)).fold(1.0, f64::min)
}

/// The integral of a Hann window, from 0 to 1.
fn hann(part: f64) -> f64 {
    part - (TAU * part).sin() / TAU
}
