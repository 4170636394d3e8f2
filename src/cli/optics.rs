//! The options that say how the optics are set today.

use crate::base::error::Result;
use crate::base::units::{self, Dimension};
use crate::config::calibration::OPTICAL_LENGTH_M;
use crate::jobs::run::Optics;

#[derive(clap::Args)]
pub(super) struct OpticsArgs {
    /// The waist that the optics are set to, such as "350 nm" [default: the calibration's]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    waist: Option<String>,
    /// The separation that the optics are set to [default: the calibration's]
    #[arg(long, value_name = "LENGTH", allow_hyphen_values = true)]
    separation: Option<String>,
}

impl OpticsArgs {
    pub fn parse(&self) -> Result<Optics> {
        let length = |option: &str, text: &Option<String>| {
            let parse = |text| units::parse_within(text, Dimension::Length, OPTICAL_LENGTH_M);
            text.as_deref().map(parse).transpose().map_err(|error| error.within(option))
        };
        Ok(Optics {
            waist_m: length("--waist", &self.waist)?,
            separation_m: length("--separation", &self.separation)?,
        })
    }
}
