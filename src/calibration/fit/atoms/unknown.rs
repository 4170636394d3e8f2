//! The quantities that a fit of counts may vary.

use super::response::Barrier;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknown {
    /// The logarithm of the new waist or separation over the calibration's.
    Barrier,
    /// Its change, over the calibration's value, or over the length that makes U = J if that is more.
    ScatteringLength,
    /// Its change, in Hz.
    ThreeBodyShift,
    /// Of all beams together, as a logarithm. It only trades against the barrier, so it is held,
    /// and adds to the errors.
    Depth,
    /// The change of a deflector's `cross_compression`.
    Compression,
    /// The logarithm of a pair's left depth over its right one, at the working drives and the first
    /// shot, less what the barrier needs to keep the pair level.
    Balance(usize),
    /// The steady change of a pair's balance from shot to shot.
    Drift(usize),
    /// The further change of a pair's balance during one of some equal stretches of the shots.
    Wander(usize, usize),
    /// The logarithm of the factor on a tweezer's relative change of depth with its drive.
    Slope(usize),
    /// The curvature that a tweezer's curve lacks at the working drive.
    Bend(usize),
    /// How much faster than in the model so many atoms tunnel. With the next, it keeps an error of
    /// the model out of the resonances' positions, and moves none of them.
    Hopping(usize),
    /// How much larger than in the model the detunings of so many atoms are.
    Detuning(usize),
    /// The variance of each pair's bias from shot to shot, over J².
    Jitter,
    /// The rate at which oscillations fade for any other reason, over J.
    Damping,
    /// The chance that an atom in this tweezer is counted in a neighbour.
    Misread(usize),
    /// The share of the shots with so many atoms in which a hot one keeps them from moving.
    Stuck(usize),
    /// The share of the shots with so many atoms that end at random. For one atom, that is a misread.
    Scrambled(usize),
    /// The share of the shots that lose both of two atoms, which a parity camera cannot leave out.
    Emptied,
}

impl Unknown {
    /// Whether it is an entry of the calibration, and no flaw of the lab.
    pub fn is_of_trap(self) -> bool {
        self.reshapes_light()
            || matches!(
                self,
                Self::Barrier | Self::ScatteringLength | Self::ThreeBodyShift | Self::Balance(_)
            )
    }

    /// Whether it changes how the depths follow the drives.
    pub fn reshapes_light(self) -> bool {
        matches!(self, Self::Compression | Self::Slope(_) | Self::Bend(_))
    }

    /// Whether it acts only after the pulse.
    pub fn is_of_readout(self) -> bool {
        matches!(self, Self::Misread(_) | Self::Stuck(_) | Self::Scrambled(_) | Self::Emptied)
    }

    /// The least and the greatest value, for a prior of this `spread`.
    pub fn range(self, spread: f64) -> [f64; 2] {
        match self {
            // With no error at all, one stray count would be infinitely unlikely.
            Self::Misread(_) => [1e-4, 0.3],
            Self::Stuck(_) | Self::Scrambled(_) | Self::Emptied => [0.0, 0.8],
            Self::Jitter => [0.0, 16.0],
            Self::Damping => [0.0, 2.0],
            Self::Drift(_) => [-1e-4, 1e-4],
            Self::Barrier => [-3.5 * spread, 3.5 * spread],
            _ => [-6.0 * spread, 6.0 * spread],
        }
    }

    pub fn describe(self, barrier: Barrier) -> String {
        let of_pair =
            |what, pair: usize| format!("{what} of tweezers {} and {}", pair + 1, pair + 2);
        let of_tweezer = |what, well: usize| format!("{what} of tweezer {}", well + 1);
        match self {
            Self::Barrier => format!("the {}", barrier.name()),
            Self::ScatteringLength => "the scattering length".into(),
            Self::ThreeBodyShift => "the shift of three atoms".into(),
            Self::Depth => "the common depth".into(),
            Self::Compression => "the cross compression".into(),
            Self::Balance(pair) => of_pair("the balance", pair),
            Self::Drift(pair) | Self::Wander(pair, _) => of_pair("the drift", pair),
            Self::Slope(well) => of_tweezer("the slope", well),
            Self::Bend(well) => of_tweezer("the curvature", well),
            Self::Hopping(atoms) | Self::Detuning(atoms) => {
                format!("the model's error for {atoms} atoms")
            }
            Self::Jitter => "the jitter of the balance".into(),
            Self::Damping => "the dephasing".into(),
            Self::Misread(well) => of_tweezer("the detection error", well),
            Self::Stuck(_) | Self::Scrambled(_) | Self::Emptied => "the share of hot atoms".into(),
        }
    }
}
