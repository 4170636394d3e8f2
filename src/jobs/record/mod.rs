//! The directory that a run leaves behind.

mod facts;
mod folder;
mod light_table;
mod report;
mod run;
pub(crate) mod summary;
mod tables;

pub(crate) use facts::{describe, fact, fidelity_text};
pub(crate) use folder::{Record, file};
pub(crate) use light_table::LightTable;
pub(crate) use report::plan_page;
pub(crate) use run::{
    BranchFigure, Fidelity, Input, Inputs, KnobSetting, LabStep, Outcome, Results, Run, TrapFigures,
};
pub(crate) use tables::{light_csv, words_csv};
