//! A lab program and its arguments, written on one line.

/// Quotes group words, and nothing is expanded. There are none if a quote is never closed.
pub(crate) fn command_words(line: &str) -> Option<Vec<String>> {
    // On Windows a backslash parts folders, and escapes nothing.
    let line = if cfg!(windows) { line.replace('\\', "/") } else { line.to_owned() };
    shell_words::split(&line).ok()
}
