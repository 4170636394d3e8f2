//! Whole-process benchmarks, printed as the Markdown tables of docs/benchmarks.md.
//!
//! `cargo bench -- TABLE [WORD]` prints one table, or only its rows that contain WORD.

mod cases;
mod delivered;
mod ideal;
mod measure;
mod targets;

use std::process::ExitCode;

use measure::Run;

/// Prints the rows whose names contain the word, and says whether all met their goals.
type Table = fn(&str) -> bool;

const TABLES: [(&str, Table); 5] = [
    ("commands", commands),
    ("growth", ideal::growth),
    ("tasks", ideal::tasks),
    ("delivered", delivered::table),
    ("expected", delivered::expected_table),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, but without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let mut words = arguments.iter().filter(|argument| !argument.starts_with("--"));
    let (wanted, word) = (words.next(), words.next().map_or("", String::as_str));
    let chosen = TABLES.iter().filter(|(name, _)| wanted.is_none_or(|wanted| wanted == name));
    let passed: Vec<bool> = chosen.map(|(_, table)| table(word)).collect();
    if passed.is_empty() {
        eprintln!("the tables are {}", TABLES.map(|(name, _)| name).join(", "));
    }
    if passed.is_empty() || passed.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn commands(word: &str) -> bool {
    measure::heading(&["`calc-hw …`", "Wall time", "CPU time", "Peak memory"]);
    let mut passed = true;
    for case in cases::CASES.iter().filter(|case| case.arguments.contains(word)) {
        let runs = measure::repeated(|| {
            let directory = measure::initialised();
            (case.prepare)(directory.path());
            measure::run(directory.path(), case.arguments)
        });
        println!("| `{}` | {} |", case.arguments, measure::cost(&runs));
        passed &= all_succeeded(&runs);
    }
    passed
}

fn all_succeeded(runs: &[Run]) -> bool {
    let failure = runs.iter().find(|run| !run.succeeded);
    failure.inspect(|run| eprintln!("failed: {}", run.stderr)).is_none()
}
