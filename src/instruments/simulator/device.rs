//! What a simulated instrument that takes lines of text does. Times are in microseconds.

use super::scope::Scope;

/// What goes wrong with the next row or waveform that is uploaded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Damage {
    Lost,
    Altered,
}

/// A simulated instrument that takes lines of text.
pub(crate) trait Device {
    /// Removes the first whole request from `input`, without its line ending.
    fn next_request(&self, input: &mut Vec<u8>) -> Option<Vec<u8>>;
    /// Lets time pass. Everything else happens at the time last given.
    fn advance(&mut self, now_us: f64);
    /// Carries out a request, and returns the reply with its line ending; there may be none.
    fn handle(&mut self, request: &[u8]) -> Vec<u8>;
    /// Fails a request without carrying it out.
    fn refuse(&mut self, request: &[u8]) -> Vec<u8>;
    fn damage_next_upload(&mut self, damage: Option<Damage>);
    /// Takes the state of an instrument that another program left playing.
    fn leave_running(&mut self);
    /// A client has come or gone. Returns the greeting, if any.
    fn link_changed(&mut self, connected: bool) -> Vec<u8>;
    /// Whether a pulse on the trigger input would start something.
    fn awaits_trigger(&self) -> bool;
    /// A pulse on the trigger input.
    fn trigger(&mut self);
    fn scope(&mut self) -> &mut Scope;
}
