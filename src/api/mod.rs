//! The public interface of the library. Everything here is kept for good.

mod calibrate;
mod experiment;
mod files;
mod ideal;
mod lab;
mod measurement;
mod output;
mod plan;
mod prediction;
mod progress;
mod refit;
mod run;
mod task;
mod toml_text;

pub use calibrate::CalibrateOptions;
pub use experiment::Experiment;
pub use files::{Calibration, Hardware};
pub use ideal::{IdealPlan, IdealStep, optimize_ideal};
pub use lab::{Lab, Trap};
pub use measurement::{Measurement, Motion};
pub use output::Output;
pub use plan::{Plan, RfSamples, Step};
pub use prediction::{Fidelity, Light, Prediction};
pub use progress::Progress;
pub use refit::{Parameter, Refit, RefitOptions};
pub use run::{Report, RunOptions};
pub use task::Task;
