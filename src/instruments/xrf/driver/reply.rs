//! Reads an XRF's replies. Only their firm parts count, since the wording varies with firmware.

use crate::instruments::driver::Phase;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Basic,
    Advanced,
    SimpleTable,
    AdvancedTable,
}

/// Whether channel 2 is locked to channel 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SyncState {
    Off,
    On,
    /// Its error bits are set, which hides whether it is on.
    Failed,
}

/// The RF switch and the power amplifier of one channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Switches {
    pub signal: bool,
    pub amplifier: bool,
}

fn words(reply: &str) -> impl Iterator<Item = String> {
    let parts = reply.split(|c: char| !c.is_ascii_alphanumeric());
    parts.filter(|word| !word.is_empty()).map(str::to_ascii_uppercase)
}

fn hex(word: &str) -> Option<u32> {
    u32::from_str_radix(word.strip_prefix("0X")?, 16).ok()
}

fn begins_with(reply: &str, prefix: &str) -> bool {
    reply.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}

fn is_error(reply: &str) -> bool {
    begins_with(reply, "ERR")
}

/// Whether the reply is an error whose text holds `excuse`, which is in lower case.
pub(super) fn is_excused(reply: &str, excuse: &str) -> bool {
    is_error(reply) && reply.to_ascii_lowercase().contains(excuse)
}

/// Whether the reply says that this firmware has no such request.
pub(super) fn is_unsupported(reply: &str) -> bool {
    let excuses = ["unknown command", "not defined", "missing"];
    excuses.iter().any(|excuse| is_excused(reply, excuse))
}

/// The words of a query's answer, which starts with neither `OK` nor `ERR`.
fn value(reply: &str) -> Option<Vec<String>> {
    (!is_error(reply) && ok(reply).is_none()).then(|| words(reply).collect())
}

pub(super) fn is_identity(reply: &str) -> bool {
    let names = ["XRF", "ARF", "AGILERF", "B3010", "B3011"];
    !is_error(reply) && words(reply).any(|word| names.iter().any(|name| word.starts_with(name)))
}

pub(super) fn version(reply: &str) -> Option<String> {
    let items = reply.trim_start_matches("OK").trim_start_matches(':').split(['\n', ',']);
    let items: Vec<_> = items.map(str::trim).filter(|item| !item.is_empty()).collect();
    (!is_error(reply) && reply.contains(|c: char| c.is_ascii_digit())).then(|| items.join(", "))
}

pub(super) fn ok(reply: &str) -> Option<()> {
    begins_with(reply, "OK").then_some(())
}

/// An `OK` that, if it counts the entries, counts `length`.
pub(super) fn ok_with_length(reply: &str, length: usize) -> Option<()> {
    let words: Vec<_> = words(reply).collect();
    let stated = words.windows(2).find(|pair| pair[1] == "ENTRIES").map(|pair| pair[0].parse());
    ok(reply).filter(|()| stated.and_then(Result::ok).is_none_or(|count: usize| count == length))
}

pub(super) fn on(reply: &str) -> Option<bool> {
    match reply.to_ascii_uppercase().as_str() {
        "ON" | "1" => Some(true),
        "OFF" | "0" => Some(false),
        _ => None,
    }
}

pub(super) fn sync(reply: &str) -> Option<SyncState> {
    let state = on(reply).map(|on| if on { SyncState::On } else { SyncState::Off });
    state.or(is_excused(reply, "status").then_some(SyncState::Failed))
}

/// The wording is not documented, and firmware that lacks the command has no filter.
pub(super) fn debounce_off(reply: &str) -> Option<()> {
    let says_off = value(reply).is_some_and(|words| words.iter().any(|word| word == "OFF"));
    ok(reply).or((says_off || is_unsupported(reply)).then_some(()))
}

pub(super) fn mode(reply: &str) -> Option<Mode> {
    value(reply)?.iter().rev().find_map(|word| match word.as_str() {
        "NSB" | "BASIC" => Some(Mode::Basic),
        "NSA" | "ADVANCED" => Some(Mode::Advanced),
        "TSB" | "SIFTABLE" => Some(Mode::SimpleTable),
        "TPA" | "PIFTABLE" => Some(Mode::AdvancedTable),
        _ => None,
    })
}

pub(super) fn switches(reply: &str) -> Option<Switches> {
    let words = value(reply)?;
    let after = |label| on(&words.windows(2).find(|pair| pair[0] == label)?[1]);
    // A model without amplifiers may not mention them, and has none to wait for.
    Some(Switches { signal: after("SIG")?, amplifier: after("POW").unwrap_or(true) })
}

/// The largest amplitude word, from `+30.00 dBm (0x2000)`.
pub(super) fn limit(reply: &str) -> Option<u32> {
    let words = value(reply)?;
    words.iter().any(|word| word.ends_with("DBM")).then(|| hex(words.last()?))?
}

pub(super) fn phase(reply: &str) -> Option<Phase> {
    match reply.to_ascii_uppercase().as_str() {
        "ARMED" => Some(Phase::Armed),
        "RUNNING" => Some(Phase::Running),
        "READY" => Some(Phase::Finished),
        "STOPPED" => Some(Phase::Stopped),
        _ => None,
    }
}

/// The number of entries, from `4 (SIF)`.
pub(super) fn length(reply: &str) -> Option<usize> {
    let (count, kind) = reply.split_once('(').unwrap_or((reply, "SIF"));
    count.trim().parse().ok().filter(|_| words(kind).eq(["SIF"]))
}

/// Frequency, amplitude, phase and duration. An entry with a flag is none that we wrote.
pub(super) fn entry(reply: &str) -> Option<[u32; 4]> {
    let number = |field: &str| hex(&field.to_ascii_uppercase()).or_else(|| field.parse().ok());
    let fields = reply.split(',').map(str::trim).map(number);
    fields.collect::<Option<Vec<_>>>()?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_documented_form_is_read() {
        for identity in ["XRF B3011-421-R5 1.12.2-1.1.9 A1", "ARF021-Rev3", "B3010-421-R3"] {
            assert!(is_identity(identity));
        }
        assert_eq!(version("OK: UC: 1.8.2\nFPGA: 1.1.66\n").unwrap(), "UC: 1.8.2, FPGA: 1.1.66");
        for reply in ["OK", "OK: Table now has 7 entries", "OK: appended"] {
            assert!(ok_with_length(reply, 7).is_some());
        }
        assert_eq!(limit("+07.00 dBm (0x1a2B)"), Some(0x1A2B));
        assert_eq!(mode("SIFTABLE (TSB)"), Some(Mode::SimpleTable));
        assert_eq!(length("8191 (SIF)"), Some(8191));
        assert_eq!(entry("0x147AE148, 0x0800, 0x0000, 0x000009C4").unwrap()[3], 2500);
        let state = switches("STATE: 1, SIG: ON, POW: OFF");
        assert_eq!(state, Some(Switches { signal: true, amplifier: false }));
        assert_eq!(switches("SIG: OFF"), Some(Switches { signal: false, amplifier: true }));
        assert!(debounce_off("CH1 debounce now OFF").is_some());
        assert!(is_identity("MOGLabs AgileRF Synthesiser"));
        assert!(is_unsupported("ERR: Command not defined") && !is_unsupported("ERR: Retry"));
    }

    #[test]
    fn an_answer_to_something_else_is_not_taken() {
        assert!(!is_identity("QRF241-Rev2") && !is_identity("ERR: XRF fault"));
        assert_eq!(version("ERR: Command not defined"), None);
        assert_eq!(ok_with_length("OK: Table now has 6 entries", 7), None);
        assert_eq!(mode("OK: CH1 mode now SIFTABLE"), None);
        assert_eq!(limit("80.00000009 MHz (0x147AE148)"), None);
        assert_eq!(length("4 (PIF)"), None);
        assert_eq!(phase("FPGA DISABLED"), None);
        assert_eq!(entry("0x147AE148, 0x0800, 0x0000, 0x000009C4, SOFF"), None);
    }
}
