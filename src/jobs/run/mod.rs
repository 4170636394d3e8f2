//! The main path: from the input files to words, and on to the instruments and a record.

mod design;
pub(crate) mod export;
mod goal;
mod ideal;
mod inputs;
mod knob;
pub(super) mod motor;
mod optimize;
mod own_light;
mod play;
mod samples;
mod save;
mod settle;

pub(crate) use ideal::{Ideal, optimise_ideal};
pub(crate) use inputs::Inputs;
pub(crate) use knob::Optics;
pub(crate) use optimize::{Planned, optimise_in_trap, plan};
pub(crate) use own_light::{OwnLight, predict_own_light};
pub(crate) use play::{MAX_SHOTS, Options, Recorded, Target, run};
pub(crate) use save::{Optimised, save_replay};

use crate::base::error::Result;

/// Fixed, so that runs repeat.
pub(crate) const DEFAULT_SEED: u64 = 1;

/// Work that has something to show even if it failed in the end.
pub(crate) struct Done<T> {
    pub result: T,
    pub outcome: Result<()>,
}
