//! Faults that can be injected, and when they strike.

use std::str::FromStr;

/// What goes wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FaultKind {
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

impl FaultKind {
    pub const NAMES: [(&str, Self); 14] = [
        ("error", Self::Error),
        ("error-then-ok", Self::ErrorThenOk),
        ("silence", Self::Silence),
        ("lost-request", Self::LostRequest),
        ("dead", Self::Dead),
        ("late", Self::Late),
        ("noise", Self::Noise),
        ("half-reply", Self::HalfReply),
        ("lost-row", Self::LostRow),
        ("altered-row", Self::AlteredRow),
        ("drop", Self::Drop),
        ("busy", Self::Busy),
        ("wrong-instrument", Self::WrongInstrument),
        ("left-running", Self::LeftRunning),
    ];
}

/// A fault that strikes once, at the `count`th request that contains `text`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    pub text: String,
    pub count: u64,
}

impl Fault {
    /// Counts `request`, which is in upper case, and tells whether the fault strikes at it.
    pub fn strikes(&mut self, request: &str) -> bool {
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
        let named = FaultKind::NAMES.into_iter().find(|it| it.0.eq_ignore_ascii_case(kind));
        let (_, kind) = named.ok_or_else(|| {
            format!("the faults are {}", FaultKind::NAMES.map(|it| it.0).join(", "))
        })?;
        let count = count.parse().ok().filter(|&count| count > 0);
        let count = count.ok_or("after # comes the number of the request, from 1")?;
        Ok(Self { kind, text: text.to_ascii_uppercase(), count })
    }
}
