//! Gets counts from the lab's imaging program, while the instruments play the shots.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::Request;
use crate::base::disk::text;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Progress;
use crate::calibration::fit::atoms::Count;
use crate::instruments::{Played, Rig};
use crate::jobs::lab_program::{LabProgram, POLL};

#[derive(Debug, Clone)]
pub(crate) struct Imaging {
    /// The program and its arguments.
    pub command: Vec<String>,
    pub trigger_limit: Duration,
    /// How long the program may go on after the last shot.
    pub time_limit: Duration,
}

impl Imaging {
    /// Starts the program and plays the `rig`, which must be armed with the requested pulse.
    pub(super) fn count(
        &self,
        rig: &mut Rig,
        request: &Request,
        progress: &Progress,
    ) -> Result<Vec<Count>> {
        let program = LabProgram::start(&self.command, &format!("{}\n", json!(request)))?;
        let allowance = OnceLock::new();
        let (played, counted) = std::thread::scope(|scope| {
            let listener = scope.spawn(|| {
                let counted = listen(program, request, &allowance, progress);
                // Nothing else makes the rig stop waiting for triggers that will not come.
                counted.inspect_err(|_| progress.interrupt())
            });
            let played = rig.play(self.trigger_limit);
            let unseen =
                if matches!(played, Ok(Played::LeftArmed)) { request.shots as u32 } else { 0 };
            let limit = self.time_limit.saturating_add(self.trigger_limit.saturating_mul(unseen));
            allowance.get_or_init(|| played.is_ok().then(|| (Instant::now(), limit)));
            (played, listener.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        match (played, counted) {
            (Err(_), Err(cause)) if cause.kind() != ErrorKind::Interrupted => {
                Err(rig.with_light(cause))
            }
            // Or the lab's next triggers would go on playing this pulse.
            (Ok(Played::LeftArmed), Ok(counts)) => rig.disarm().map(|()| counts),
            (played, counted) => played.and(counted),
        }
    }
}

/// `allowance` is set when the playing ends: to that instant and the time left, or to none if it failed.
fn listen(
    mut program: LabProgram,
    request: &Request,
    allowance: &OnceLock<Option<(Instant, Duration)>>,
    progress: &Progress,
) -> Result<Vec<Count>> {
    loop {
        if let Some(reply) = program.poll(progress)? {
            return counts(&reply, request).map_err(|fault| {
                program.failure(&format!("gave no usable counts: {fault}")).with_help(
                    r#"print one JSON object, such as {"counts": {"1,0": 23, "0,1": 27}}"#,
                )
            });
        }
        match allowance.get() {
            Some(None) => return Err(Error::interrupted()),
            Some(Some((since, limit))) if since.elapsed() > *limit => {
                return Err(program.overdue(*limit));
            }
            _ => std::thread::sleep(POLL),
        }
    }
}

fn counts(reply: &[u8], request: &Request) -> std::result::Result<Vec<Count>, String> {
    let (tweezers, shots) = (request.initial.len(), request.shots);
    let reply = text::decode(reply).map_err(|error| error.to_string())?;
    let reply: Value =
        serde_json::from_str(&reply).map_err(|cause| format!("not JSON: {cause}"))?;
    let entries = reply["counts"].as_object().ok_or("there is no object `counts`")?;
    let count = |(key, value): (&String, &Value)| {
        let numbers = key.trim_matches(['(', ')', '[', ']']).split(',');
        let found: Option<Vec<usize>> = numbers.map(|n| n.trim().parse().ok()).collect();
        let found = found.ok_or(format!("\"{key:.40}\" is not {tweezers} numbers of atoms"))?;
        let times = value.as_f64().filter(|n| n.fract() == 0.0 && (0.0..=shots as f64).contains(n));
        Ok((found, times.ok_or(format!("\"{key:.40}\" has no count from 0 to {shots}"))? as u64))
    };
    let counts: Vec<Count> =
        entries.iter().map(count).collect::<std::result::Result<_, String>>()?;
    request.check(&counts).map(|()| counts)
}

#[cfg(test)]
mod tests {
    use super::{Request, counts};
    use crate::calibration::fit::atoms::Pulse;

    #[test]
    fn replies_are_read_or_refused_with_a_reason() {
        let pulse = Pulse { start: vec![0, 1], park: vec![], drives: vec![], ticks: 1 };
        let read = |reply: &str| {
            counts(reply.as_bytes(), &Request::new(&pulse, &pulse.program(&[]), 0.0, 10))
        };
        let good = "\u{feff}{\"counts\": {\"1,0\": 3, \"(0, 1)\": 6.0}}\r\n";
        assert_eq!(read(good), Ok(vec![(vec![1, 0], 3), (vec![0, 1], 6)]));
        for (reply, fault) in [
            ("", "not JSON"),
            ("[3, 7]", "no object `counts`"),
            (r#"{"counts": {"1": 3}}"#, "not 2 numbers"),
            (r#"{"counts": {"1,0": -3}}"#, "no count from 0 to 10"),
            (r#"{"counts": {"1,0": 0.3}}"#, "no count from 0 to 10"),
            (r#"{"counts": {"1,0": 6, "0,1": 6}}"#, "add up to 12"),
            (r#"{"counts": {}}"#, "add up to 0"),
        ] {
            assert!(read(reply).unwrap_err().contains(fault), "{reply}");
        }
    }
}
