//! The closed loop, and `refit atoms`.

mod counts;
#[cfg(unix)]
mod flaws;
#[cfg(unix)]
mod measure;
mod origin;
mod simulated;
mod studies;

use serde_json::Value;

/// A parameter's value and standard error.
fn parameter(json: &Value, name: &str) -> (f64, f64) {
    let number = |field| json["parameters"][name][field].as_f64().unwrap();
    (number("value"), number("sigma"))
}
