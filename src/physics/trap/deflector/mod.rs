//! One acousto-optic deflector whose RF tones are the tweezers.

mod crystal;
mod warnings;

use std::f64::consts::FRAC_PI_2;

use super::Calibration;
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::mean;
use crystal::Crystal;

/// Two spacings that differ by this many trap frequencies modulate the depths too fast to matter.
const FAR_APART: f64 = 10.0;

/// The `[deflector]` table.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Deflector {
    /// How far a beam moves with its tone's frequency.
    pub position_m_per_hz: Option<f64>,
    /// How strongly tones take light from each other: 1 is the coupled-mode theory, 0 is not at all.
    pub cross_compression: f64,
    /// Each tweezer's tone, from the hardware file; empty where each tweezer has its own AOM.
    pub tones_hz: Vec<f64>,
}

impl Default for Deflector {
    fn default() -> Self {
        Self { position_m_per_hz: None, cross_compression: 1.0, tones_hz: Vec::new() }
    }
}

impl Deflector {
    /// Each tone's phase. With three, φ₁ − 2φ₂ + φ₃ = 90° compresses all beams alike.
    pub const PHASES_RAD: [f64; 3] = [0.0, 0.0, FRAC_PI_2];

    /// Whether the tweezers are tones of a deflector.
    pub fn is_used(&self) -> bool {
        !self.tones_hz.is_empty()
    }

    /// Whether the tones follow the trap's separation.
    pub fn sets_separation(&self) -> bool {
        self.is_used() && self.position_m_per_hz.is_some()
    }
}

impl Calibration {
    /// Each tweezer's tone while the atoms tunnel; empty without a deflector.
    pub fn tones_hz(&self) -> Vec<f64> {
        let written = &self.deflector.tones_hz;
        let [first, .., last] = written[..] else { return written.clone() };
        let (centre_hz, spacing_hz) = match self.deflector.position_m_per_hz {
            Some(position) => {
                (mean(written), (self.trap.separation_m / position).copysign(last - first))
            }
            None if written.len() == 2 || self.has_uneven_tones() => return written.clone(),
            None => ((first + last) / 2.0, (last - first) / 2.0),
        };
        let middle = (written.len() - 1) as f64 / 2.0;
        (0..written.len()).map(|tone| centre_hz + (tone as f64 - middle) * spacing_hz).collect()
    }

    /// How far the two spacings of three tones differ in the hardware file, where that counts.
    fn spacing_difference_hz(&self) -> f64 {
        match self.deflector.tones_hz[..] {
            [a, b, c] if !self.deflector.sets_separation() => (a - 2.0 * b + c).abs(),
            _ => 0.0,
        }
    }

    fn has_uneven_tones(&self) -> bool {
        self.spacing_difference_hz() > FAR_APART * self.trap.frequencies_hz(&self.atom)[0]
    }

    fn crystal(&self) -> Crystal {
        Crystal { coupling: self.deflector.cross_compression, is_even: !self.has_uneven_tones() }
    }

    /// Each tweezer's depth if its tone alone diffracted all the light.
    fn peak_depths_hz(&self) -> impl Iterator<Item = f64> {
        self.tweezers.iter().map(|it| it.full_depth_hz * it.curve.intensity_range()[1].max(1.0))
    }

    fn shares(&self, depths_hz: &[f64]) -> Vec<f64> {
        depths_hz.iter().zip(self.peak_depths_hz()).map(|(depth, peak)| depth / peak).collect()
    }

    fn depths_of(&self, shares: &[f64]) -> Vec<f64> {
        shares.iter().zip(self.peak_depths_hz()).map(|(share, peak)| share * peak).collect()
    }

    fn is_coupled(&self) -> bool {
        self.deflector.is_used() && self.deflector.cross_compression != 0.0
    }

    /// The depths of all tones together, from the depth that each would make alone.
    pub(super) fn together_hz(&self, alone_hz: Vec<f64>) -> Vec<f64> {
        if !self.is_coupled() {
            return alone_hz;
        }
        self.depths_of(&self.crystal().together(&self.shares(&alone_hz)))
    }

    /// The inverse of [`Self::together_hz`].
    pub(super) fn alone_hz(&self, depths_hz: &[f64]) -> Result<Vec<f64>> {
        // A depth that no tone can make alone is refused by that tone's curve.
        let shares = self.shares(depths_hz);
        if !self.is_coupled() || shares.iter().any(|share| !(0.0..=1.0).contains(share)) {
            return Ok(depths_hz.to_vec());
        }
        let alone = self.crystal().alone(&shares).ok_or_else(|| {
            let percents: Vec<_> = shares.iter().map(|it| format!("{:.1} %", 100.0 * it)).collect();
            Error::input(format!(
                "too little light: the tones share one beam, and cannot diffract {} of it at once",
                percents.join(" and ")
            ))
            .with_help(
                "raise the power and `full_depth`, or lower the depth; two tones reach 34 % each, \
                 and three 21 %",
            )
        })?;
        Ok(self.depths_of(&alone))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_tones(tones_hz: &[f64], position_m_per_hz: Option<f64>) -> Calibration {
        let mut calibration = Calibration::reference();
        calibration.tweezers.resize(tones_hz.len(), calibration.tweezers[0].clone());
        calibration.tweezers.iter_mut().for_each(|tweezer| tweezer.full_depth_hz = 700e3);
        calibration.deflector =
            Deflector { position_m_per_hz, cross_compression: 1.0, tones_hz: tones_hz.to_vec() };
        calibration
    }

    #[test]
    fn tones_follow_the_separation_and_three_are_even_or_far_from_it() {
        let played = |tones_hz: &[f64], position| {
            let tones_hz = with_tones(tones_hz, position).tones_hz();
            tones_hz.iter().map(|hz| hz.round()).collect::<Vec<_>>()
        };
        assert_eq!(played(&[78e6, 84e6], None), [78e6, 84e6]);
        assert_eq!(played(&[84e6, 78e6], Some(1e-13)), [83.5e6, 78.5e6]);
        assert_eq!(played(&[75e6, 80e6, 88e6], Some(1e-13)), [76e6, 81e6, 86e6]);
        assert_eq!(played(&[76e6, 81.004e6, 86e6], None), [76e6, 81e6, 86e6]);
        assert_eq!(played(&[76e6, 81.4e6, 86e6], None), [76e6, 81.4e6, 86e6]);
    }

    #[test]
    fn what_the_model_leaves_out_is_said_or_refused() {
        let said = |tones_hz: &[f64]| {
            let warnings = with_tones(tones_hz, None).deflector_warnings();
            warnings.map_or_else(|error| format!("refused: {error}"), |all| all.join("; "))
        };
        assert_eq!(said(&[78.6e6, 83.4e6]), "");
        assert!(said(&[80e6, 80.17e6]).starts_with("the beams beat"));
        assert!(said(&[80e6, 80.03e6]).starts_with("refused: the beams beat"));
        assert!(said(&[76e6, 81.004e6, 86e6]).contains("is played at 81 MHz"));
        assert!(said(&[76e6, 81.4e6, 86e6]).contains("evenly spaced"));

        let mut dim = with_tones(&[78.6e6, 83.4e6], None);
        dim.tweezers.iter_mut().for_each(|tweezer| tweezer.full_depth_hz = 300e3);
        assert!(dim.deflector_warnings().unwrap()[0].contains("ghost"));
        let refusal = dim.drives(&[105e3; 2]).unwrap_err().to_string();
        assert!(refusal.contains("35.0 % and 35.0 %"), "{refusal}");
    }
}
