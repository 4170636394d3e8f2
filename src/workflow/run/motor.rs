//! The lab's program for a motorised waist.

use std::time::{Duration, Instant};

use crate::error::Result;
use crate::instrument::WaistMotor;
use crate::units;
use crate::watch::Watch;
use crate::workflow::lab_program::LabProgram;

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
        // Ctrl-C ends the program too, which is then no fault of its own.
        while program.poll().or_else(|error| watch.check().and(Err(error)))?.is_none() {
            watch.check()?;
            if began.elapsed() > motor.timeout {
                return Err(program.overdue(motor.timeout));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    });
    moved.map_err(|error| error.within("nothing was played, and the waist is now unknown"))
}
