//! Faults that can be injected, and when they strike.

use std::str::FromStr;

use clap::ValueEnum;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum FaultKind {
    /// The request is refused.
    Error,
    /// The request is refused, and an `OK` follows.
    ErrorThenOk,
    /// The request is carried out, but the next reply is lost.
    Silence,
    /// The request never arrives.
    LostRequest,
    /// Nothing is heard or answered for 10 s.
    Dead,
    /// The next reply comes 3 s late.
    Late,
    Noise,
    HalfReply,
    /// The next row or sample uploaded is acknowledged but not stored.
    LostRow,
    AlteredRow,
    /// The request is carried out, and the connection closes.
    Drop,
    /// Another program has the port for the first 10 s.
    Busy,
    WrongInstrument,
    LeftRunning,
}

/// Strikes once, at the `count`th request that contains `text`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Fault {
    pub(super) kind: FaultKind,
    pub(super) text: String,
    pub(super) count: u64,
}

impl Fault {
    /// Counts `request`, which is in upper case, and tells whether the fault strikes at it.
    pub(super) fn strikes(&mut self, request: &str) -> bool {
        let counts = self.count > 0 && request.contains(&self.text);
        self.count -= u64::from(counts);
        counts && self.count == 0
    }
}

impl FromStr for Fault {
    type Err = String;

    /// `KIND[@TEXT][#N]`.
    fn from_str(written: &str) -> Result<Self, String> {
        let (rest, count) = written.rsplit_once('#').unwrap_or((written, "1"));
        let (kind, text) = rest.split_once('@').unwrap_or((rest, ""));
        let kind = FaultKind::from_str(kind, true).map_err(|_| {
            let kinds = FaultKind::value_variants().iter().filter_map(ValueEnum::to_possible_value);
            let names: Vec<_> = kinds.map(|kind| kind.get_name().to_owned()).collect();
            format!("the faults are {}", names.join(", "))
        })?;
        let count = count.parse().ok().filter(|&count| count > 0);
        let count = count.ok_or("after # comes the number of the request, from 1")?;
        Ok(Self { kind, text: text.to_ascii_uppercase(), count })
    }
}
