//! The atoms that are known by name, and the photons that they scatter in a dipole trap.
//!
//! The lines of the alkalis are those of the package ARC 3.10.2, with widths from its matrix
//! elements. Those of strontium and ytterbium are from the package atomsmltr 0.1.5.

use std::f64::consts::TAU;

use crate::base::units::DALTON_KG;

const LIGHT_M_PER_S: f64 = 299_792_458.0;

/// An isotope.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Species {
    pub symbol: &'static str,
    pub element: &'static str,
    pub mass_u: f64,
    lines: [Line; 2],
}

/// A transition from the ground state: its vacuum wavelength in nm, Γ/2π in MHz, and its weight.
type Line = (f64, f64, f64);

const fn alkali(d1: [f64; 2], d2: [f64; 2]) -> [Line; 2] {
    [(d1[0], d1[1], 1.0 / 3.0), (d2[0], d2[1], 2.0 / 3.0)]
}

const RUBIDIUM: [Line; 2] = alkali([794.979, 5.748], [780.241, 6.066]);
const POTASSIUM: [Line; 2] = alkali([770.10, 5.93], [766.70, 6.01]);

impl Species {
    pub const ALL: [Self; 9] = [
        Self::new("Rb", "rubidium", 86.909_180_531, RUBIDIUM),
        Self::new("Rb", "rubidium", 84.911_789_738, RUBIDIUM),
        Self::new("Cs", "caesium", 132.905_451_96, alkali([894.593, 4.561], [852.347, 5.223])),
        Self::new("Na", "sodium", 22.989_769_282, alkali([589.758, 9.80], [589.160, 9.83])),
        Self::new("Li", "lithium", 7.016_003_436_6, alkali([670.976, 6.02], [670.961, 6.02])),
        Self::new("K", "potassium", 38.963_706_486, POTASSIUM),
        Self::new("K", "potassium", 40.961_825_258, POTASSIUM),
        Self::new("Sr", "strontium", 87.905_612_3, [(460.862, 32.0, 1.0), (689.449, 0.00746, 1.0)]),
        Self::new("Yb", "ytterbium", 173.938_867, [(398.911, 28.9, 1.0), (555.802, 0.182, 1.0)]),
    ];

    const fn new(
        symbol: &'static str,
        element: &'static str,
        mass_u: f64,
        lines: [Line; 2],
    ) -> Self {
        Self { symbol, element, mass_u, lines }
    }

    /// The isotope of this mass, to 0.02 u. That tells it from its neighbours, but not from another
    /// element's isotope of the same mass number.
    pub fn with_mass(mass_kg: f64) -> Option<Self> {
        Self::ALL.into_iter().find(|it| (mass_kg / DALTON_KG - it.mass_u).abs() < 0.02)
    }

    /// As in "Rb87".
    pub fn name(&self) -> String {
        format!("{}{}", self.symbol, self.mass_u.round())
    }

    /// The photons that one atom scatters at the focus of a beam that is `depth_hz` deep.
    ///
    /// With D = Γ/(f₀ − f) + Γ/(f₀ + f) for each line, the depth goes as Σ D/f₀³ and the rate as
    /// Σ D² f³/f₀⁶. `None` where the two lines would repel the atom, and so cannot explain the trap.
    pub fn scattering_rate_per_s(&self, wavelength_m: f64, depth_hz: f64) -> Option<f64> {
        let hz = LIGHT_M_PER_S / wavelength_m;
        let (mut depth, mut rate) = (0.0, 0.0);
        for (line_nm, width_mhz, weight) in self.lines {
            let line_hz = LIGHT_M_PER_S / (line_nm * 1e-9);
            let response = width_mhz * 1e6 * (1.0 / (line_hz - hz) + 1.0 / (line_hz + hz));
            let cube = (hz / line_hz).powi(3);
            depth += weight * response * cube;
            rate += weight * (response * cube).powi(2);
        }
        (depth > 0.0 && depth.is_finite()).then(|| TAU * depth_hz * rate / depth)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rubidium_scatters_a_tenth_of_a_photon_a_second_in_the_852_nm_trap() {
        let rubidium = Species::with_mass(86.909 * DALTON_KG).unwrap();
        assert!((rubidium.scattering_rate_per_s(852e-9, 96e3).unwrap() - 0.10).abs() < 0.003);
        assert_eq!(rubidium.scattering_rate_per_s(532e-9, 96e3), None);
        assert!(Species::with_mass(50.0 * DALTON_KG).is_none());
    }
}
