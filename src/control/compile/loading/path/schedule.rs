//! How fast to take the way between the two levels.
//!
//! A ramp disturbs the atoms in three ways: it squeezes their orbitals, it moves them, and it takes
//! away the admixture of neighbouring number states. Each is an angle θ that must change slowly
//! against a frequency f. If θ follows a Hann window over n cycles of f, an amplitude of at most
//! θ / πn(n² − 1) is left, and none at n = 2. The ramp spends at each point the sum of the times
//! that the three windows ask for there.

use std::f64::consts::{PI, SQRT_2};

use super::{Node, Path, hann};
use crate::base::numeric::root;

/// Points of the table of times.
const POINTS: usize = 800;
/// The chance of excitation that each window aims for.
const AIM: f64 = 5e-6;

impl Path<'_> {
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

/// The inverse of [`hann`].
fn unhann(share: f64) -> f64 {
    root::between(|part| hann(part) - share, 0.0, 1.0, 1e-9).unwrap_or(share.round())
}
