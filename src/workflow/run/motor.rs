//! The lab's program for a motorised waist.

use std::time::Instant;

use crate::error::Result;
use crate::instrument::WaistMotor;
use crate::units;
use crate::watch::Watch;
use crate::workflow::lab_program::{LabProgram, POLL};

/// The program gets the waist in metres as its last argument, and ends once the optics are there.
pub(in crate::workflow) fn set_waist(
    motor: &WaistMotor,
    waist_m: f64,
    watch: &Watch,
) -> Result<()> {
    watch.note(&format!("setting the waist to {}", units::format(waist_m, "m")));
    let command = [&motor.command[..], &[format!("{waist_m:e}")]].concat();
    let began = Instant::now();
    let moved = LabProgram::start(&command, "").and_then(|mut program| {
        while program.poll(watch)?.is_none() {
            if began.elapsed() > motor.timeout {
                return Err(program.overdue(motor.timeout));
            }
            std::thread::sleep(POLL);
        }
        Ok(())
    });
    moved.map_err(|error| error.within("nothing was played, and the waist is now unknown"))
}
