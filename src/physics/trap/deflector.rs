//! One acousto-optic deflector whose RF tones are the tweezers.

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
