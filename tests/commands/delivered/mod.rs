//! The trap solver, and what the atoms get from a dry run.

mod advice;
mod interaction;
mod noisy;
mod solve;
mod targets;
mod written;

use serde_json::Value;

use crate::support::Lab;

fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("no {pointer} in {json}"))
}

fn dry_run(sequence: &str, options: &[&str]) -> Value {
    let lab = Lab::new();
    lab.write("sequence.toml", sequence);
    lab.json(&[&["run", "sequence.toml", "--dry-run"], options].concat())
}
