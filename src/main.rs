//! The `calc-hw` program.

fn main() -> std::process::ExitCode {
    calc_hw::command_line()
}
