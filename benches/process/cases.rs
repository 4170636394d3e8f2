//! The commands of the `commands` table. To measure another, add a line.

use std::path::Path;

pub struct Case {
    /// What follows `calc-hw`. It runs in a fresh directory that `calc-hw init` has filled.
    pub arguments: &'static str,
    /// Writes any further input files into that directory, outside the measured time.
    /// Large files should be streamed: a child's peak memory starts from this process's.
    pub prepare: fn(&Path),
}

const fn case(arguments: &'static str) -> Case {
    Case { arguments, prepare: |_| {} }
}

pub const CASES: &[Case] = &[
    case("optimize sequences/transfer3.toml --model ideal"),
    case("optimize sequences/transfer3-robust.toml --model ideal"),
    case("errors sequences/transfer3.toml"),
    case("sweep"),
];
