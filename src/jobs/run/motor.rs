//! The lab's program for a motorised waist.

use std::time::Instant;

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::base::units;
use crate::instruments::WaistMotor;
use crate::jobs::lab_program::{LabProgram, POLL};

/// The program gets the waist in metres as its last argument, and ends once the optics are there.
pub(in crate::jobs) fn set_waist(
    motor: &WaistMotor,
    hardware: &Source,
    waist_m: f64,
    progress: &Progress,
) -> Result<()> {
    progress.note(&format!("setting the waist to {}", units::format(waist_m, "m")));
    let command = [&motor.command[..], &[format!("{waist_m:e}")]].concat();
    let began = Instant::now();
    let moved = LabProgram::start_in(hardware.lab_folder.as_deref(), &command, "").and_then(
        |mut program| {
            while program.poll(progress)?.is_none() {
                if began.elapsed() > motor.timeout {
                    return Err(program.overdue(motor.timeout));
                }
                std::thread::sleep(POLL);
            }
            Ok(())
        },
    );
    moved.map_err(|error| error.within("nothing was played, and the waist is now unknown"))
}
