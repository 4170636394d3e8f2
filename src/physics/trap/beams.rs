//! The shape of the light, and the closed forms that follow from it.

use std::f64::consts::PI;

use super::{Atom, Geometry, Trap};
use crate::base::units::PLANCK_J_S;

impl Atom {
    /// ħ²/2m over h: the kinetic energy is this times the squared wavenumber.
    pub fn kinetic_hz_m2(&self) -> f64 {
        PLANCK_J_S / (8.0 * PI * PI * self.mass_kg)
    }

    /// The oscillator length √(ħ/mω) at a trap frequency.
    pub fn oscillator_length_m(&self, frequency_hz: f64) -> f64 {
        (2.0 * self.kinetic_hz_m2() / frequency_hz).sqrt()
    }
}

impl Trap {
    /// Infinite in the one-dimensional model, where the beams do not spread.
    pub fn rayleigh_range_m(&self) -> f64 {
        match self.geometry {
            Geometry::Line { .. } => f64::INFINITY,
            Geometry::Beams { wavelength_m, rayleigh_range_m } => {
                rayleigh_range_m.unwrap_or(PI * self.waist_m.powi(2) / wavelength_m)
            }
        }
    }

    /// The harmonic frequencies of one beam alone at the working depth: along the row of
    /// tweezers, across it, and along the beam.
    pub fn frequencies_hz(&self, atom: &Atom) -> [f64; 3] {
        let energy = self.depth_hz * atom.kinetic_hz_m2();
        let radial = (8.0 * energy).sqrt() / self.waist_m;
        match self.geometry {
            Geometry::Line { transverse_hz: [y, z] } => [radial, y, z],
            Geometry::Beams { .. } => {
                [radial, radial, 2.0 * energy.sqrt() / self.rayleigh_range_m()]
            }
        }
    }

    /// The strength of the contact interaction over h: Hz·m on a line, Hz·m³ in space.
    pub fn contact_strength(&self, atom: &Atom) -> f64 {
        atom.scattering_length_m
            * match self.geometry {
                Geometry::Line { transverse_hz: [y, z] } => 2.0 * (y * z).sqrt(),
                Geometry::Beams { .. } => 8.0 * PI * atom.kinetic_hz_m2(),
            }
    }

    pub fn centre_m(&self, beam: usize, beams: usize) -> f64 {
        (beam as f64 - (beams - 1) as f64 / 2.0) * self.separation_m
    }

    /// One beam's intensity at an offset from its focus, relative to the peak.
    pub(super) fn profile(&self, [x_m, y_m, z_m]: [f64; 3]) -> f64 {
        let spread = 1.0 + (z_m / self.rayleigh_range_m()).powi(2);
        (-2.0 * (x_m * x_m + y_m * y_m) / (self.waist_m.powi(2) * spread)).exp() / spread
    }

    /// The potential on the line through the foci.
    pub fn potential_hz(&self, depths_hz: &[f64], x_m: f64) -> f64 {
        let beam = |(beam, depth): (usize, &f64)| {
            depth * self.profile([x_m - self.centre_m(beam, depths_hz.len()), 0.0, 0.0])
        };
        -depths_hz.iter().enumerate().map(beam).sum::<f64>() - self.force_hz_per_m * x_m
    }

    /// Whether every beam makes a minimum of its own.
    pub(super) fn has_barriers(&self, depths_hz: &[f64]) -> bool {
        const POINTS: usize = 600;
        let reach = self.centre_m(depths_hz.len() - 1, depths_hz.len()) + self.waist_m / 2.0;
        let at =
            |i: usize| self.potential_hz(depths_hz, reach * (2.0 * i as f64 / POINTS as f64 - 1.0));
        let potential: Vec<f64> = (0..=POINTS).map(at).collect();
        potential.windows(3).filter(|v| v[1] < v[0] && v[1] <= v[2]).count() >= depths_hz.len()
    }
}
