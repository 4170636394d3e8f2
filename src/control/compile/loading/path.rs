//! The way from a parked level to the loading level, and how fast to take it.
//!
//! A ramp disturbs the atoms in three ways: it squeezes their orbitals, it moves them, and it takes
//! away the admixture of neighbouring number states. Each is an angle θ that must change slowly
//! against a frequency f. If θ follows a Hann window over n cycles of f, an amplitude of at most
//! θ / πn(n² − 1) is left, and none at n = 2. The ramp spends at each point the sum of the times
//! that the three windows ask for there.

use std::f64::consts::{PI, SQRT_2, TAU};

use crate::base::error::{Error, Result};
use crate::base::numeric::root;
use crate::base::numeric::statistics::mean;
use crate::base::units::format_digits;
use crate::physics::trap::loading::{Beams, RampModel, Wells};
use crate::physics::trap::{Geometry, Trap};

/// The wells are solved at this many even steps of the way, until tunnelling is frozen.
const NODES: usize = 128;
/// Points of the table of times.
const POINTS: usize = 800;
/// The share of the way that is kept for making the beams equal.
const LEVELLING: f64 = 0.3;
/// Atoms that wait 100 ms with a larger J at the loading level lose more than 10⁻³.
const MAX_LOADING_J_HZ: f64 = 0.1;
/// The bias grows by at most this factor, and to at most this share of the gap.
const MAX_BOOST: f64 = 4.0;
const SHARE_OF_GAP: f64 = 0.45;
/// The chance of excitation that each window aims for.
const AIM: f64 = 5e-6;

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

    /// Rising times, each with its share of the way. `slower` stretches the windows against
    /// excitation and against hopping.
    pub fn schedule(&self, slower: [f64; 2]) -> Vec<(f64, f64)> {
        let ways: Vec<f64> = (0..=POINTS).map(|point| hann(point as f64 / POINTS as f64)).collect();
        let mut steps_s = vec![0.0; POINTS + 1];
        let mut add = |angles: Vec<f64>, cycles: f64, frequency_hz: &dyn Fn(f64) -> f64| {
            let whole = angles[POINTS];
            if whole > 0.0 {
                let parts: Vec<f64> = angles.iter().map(|angle| unhann(angle / whole)).collect();
                for point in 1..=POINTS {
                    let cycles = cycles * (parts[point] - parts[point - 1]);
                    steps_s[point] += cycles / frequency_hz((ways[point] + ways[point - 1]) / 2.0);
                }
            }
        };
        let cycles = |angles: &[f64]| {
            let ratio = angles[POINTS] * (self.atoms / AIM).sqrt() / PI;
            slower[0] * ratio.cbrt().max(ratio.min(2.0))
        };
        let faster = |way: f64| self.deepening(way).sqrt();
        let squeezed: Vec<f64> =
            ways.iter().map(|&it| faster(it).ln().abs() / (2.0 * SQRT_2)).collect();
        add(squeezed.clone(), cycles(&squeezed), &|way| self.gap_hz() * faster(way));
        let moved = self.displacements(&ways);
        add(moved.clone(), cycles(&moved), &|way| self.model.row_gap_hz * faster(way));
        add(self.unmixings(&ways), 2.0 * slower[1], &|way| self.slowest_hop_hz(way));

        let times_s = steps_s.iter().scan(0.0, |time_s, step_s| {
            *time_s += step_s;
            Some(*time_s)
        });
        times_s.zip(ways).collect()
    }

    /// How far the outer atoms have moved at each of `ways`, in units of twice their rms width.
    fn displacements(&self, ways: &[f64]) -> Vec<f64> {
        let arm = (self.nodes[0].weights.len() - 1) as f64 / 2.0;
        let mut moved = vec![0.0];
        for pair in ways.windows(2) {
            let step_m = arm * (self.separation_m(pair[1]) - self.separation_m(pair[0])).abs();
            let width_m = self.model.width_m(self.ends[0].depth_hz * self.deepening(pair[1]));
            moved.push(moved[moved.len() - 1] + step_m / (2.0 * width_m));
        }
        moved
    }

    /// How much of the admixture has gone at each of `ways`.
    fn unmixings(&self, ways: &[f64]) -> Vec<f64> {
        let log_angle = |node: &Node| {
            let squares =
                self.hops(node).map(|(coupling, splitting)| (coupling / splitting).powi(2));
            squares.sum::<f64>().max(f64::MIN_POSITIVE).ln() / 2.0
        };
        let first = log_angle(&self.nodes[0]).exp();
        let gone = ways.iter().scan(0.0, |most: &mut f64, &way| {
            *most = most.max(first - self.between_nodes(way, log_angle).exp());
            Some(*most)
        });
        gone.collect()
    }

    /// The coupling and the splitting of each hop that matters. A resonance further on is to be
    /// outrun, so no splitting counts as less than half of the parked one.
    fn hops<'b>(&'b self, node: &'b Node) -> impl Iterator<Item = (f64, f64)> + 'b {
        let hops = node.hops_hz.iter().zip(&self.nodes[0].hops_hz).filter(|it| matters(it.1));
        hops.map(|(now, parked)| (now.0, splitting_hz(now).max(splitting_hz(parked) / 2.0)))
    }

    fn slowest_hop_hz(&self, way: f64) -> f64 {
        let slowest = |node: &Node| self.hops(node).map(|hop| hop.1).fold(f64::MAX, f64::min);
        self.between_nodes(way.min(self.solved_way()), slowest)
    }
}

fn splitting_hz(&(coupling_hz, detuning_hz): &(f64, f64)) -> f64 {
    detuning_hz.hypot(2.0 * coupling_hz)
}

fn matters(hop: &(f64, f64)) -> bool {
    (hop.0 / splitting_hz(hop)).powi(2) > AIM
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

fn unhann(share: f64) -> f64 {
    root::between(|part| hann(part) - share, 0.0, 1.0, 1e-9).unwrap_or(share.round())
}
