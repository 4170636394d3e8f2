//! Requests and replies over a wire: one in flight, each with a deadline, none ever sent twice.

use std::rc::Rc;
use std::time::Duration;

use super::Instrument;
use super::driver::Wiring;
use super::session::{LONGEST_WAIT, Session};
use super::wire::{Connection, Wire};
use crate::base::error::{Error, Result};

const LONGEST_REPLY: usize = 4096;
/// A line is taken to be quiet after this long.
const QUIET: Duration = Duration::from_millis(25);
/// How long an exchange may go on after an interruption, so that the link stays in step.
const GRACE: Duration = Duration::from_secs(1);
const LINK_HELP: &str = "check the cable and that no other program talks to the instrument, then \
                         run again; for a slow unit, raise `timeout` in the hardware file";

/// How a make of instrument ends its lines and tells who it is.
pub(super) struct Dialect {
    pub ending: &'static str,
    pub identity_query: &'static str,
    pub is_identity: fn(&str) -> bool,
    /// Completes "expected …".
    pub description: &'static str,
}

/// The conversation with one instrument that takes lines of text.
pub(super) struct Link {
    pub session: Rc<Session>,
    pub name: String,
    pub timeout: Duration,
    pause: Duration,
    dialect: &'static Dialect,
    wire: Box<dyn Wire>,
    received: Vec<u8>,
    /// Whether the next line to come is known to answer the next request.
    is_aligned: bool,
    /// Why realigning failed. One such wait is enough.
    given_up: Option<Error>,
}

impl Link {
    pub fn new(wiring: &Wiring, dialect: &'static Dialect, connection: Connection) -> Result<Self> {
        let Instrument { name, timeout, pause, .. } = wiring.instrument.clone();
        let (wire, session) = (connection.wire(&wiring.session.progress)?, wiring.session.clone());
        Ok(Self {
            session,
            name,
            timeout,
            pause,
            dialect,
            wire,
            received: Vec::new(),
            is_aligned: false,
            given_up: None,
        })
    }

    /// Opens the wire and returns the instrument's identity.
    pub fn connect(&mut self) -> Result<String> {
        self.session.check()?;
        self.received.clear();
        self.wire.open(self.timeout)?;
        self.align()
    }

    /// After a failed exchange, proves again that replies match requests.
    pub fn realign(&mut self) -> Result<()> {
        // The old connection goes first: on it, nothing can overtake a request still on its way.
        if !self.is_aligned && self.given_up.is_none() {
            let failure = self.align().or_else(|_| self.connect()).err();
            // An interruption is no reason to give up: the light must still be made safe.
            self.session.check()?;
            self.given_up = failure;
        }
        self.given_up.clone().map_or(Ok(()), Err)
    }

    /// Sends a request and reads its reply, which `parse` must accept.
    pub fn ask<T>(&mut self, request: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        self.ask_within(request, self.timeout, parse)
    }

    pub fn ask_within<T>(
        &mut self,
        request: &str,
        limit: Duration,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T> {
        self.send(request)?;
        self.is_aligned = false;
        let reply = self.read_reply(request, self.session.now(), limit)?;
        let value = text(&reply).and_then(|reply| parse(reply.trim())).ok_or_else(|| {
            Error::instrument(format!("`{request}` was answered `{}`", shown(&reply))).with_help(
                "run again; if the same reply comes, look it up in the instrument's manual, and \
                 if it is garbled, check the cable",
            )
        })?;
        self.is_aligned = true;
        Ok(value)
    }

    /// Sends a request without waiting for a reply.
    pub fn send(&mut self, request: &str) -> Result<()> {
        self.send_data(request, &[], self.timeout)
    }

    /// Sends a request that ends in binary data.
    pub fn send_data(&mut self, request: &str, data: &[u8], limit: Duration) -> Result<()> {
        self.session.check()?;
        self.session.sleep(self.pause)?;
        if self.is_aligned && !self.received.is_empty() {
            let what = format!("`{}` came unasked, before `{request}`", shown(&self.received));
            return Err(self.misalign(what));
        }
        let size = if data.is_empty() { "".into() } else { format!("{{{} bytes}}", data.len()) };
        self.session.log(&self.name, '>', &format!("{request}{size}"));
        let message = [request.as_bytes(), data, self.dialect.ending.as_bytes()].concat();
        let (began, mut sent) = (self.session.now(), 0);
        while sent < message.len() {
            let Some(wait) = self.next_wait(began, limit) else {
                return Err(self.misalign(format!("`{request}` was not taken in {limit:.1?}")));
            };
            match self.wire.write(&message[sent..], wait) {
                Ok(count) => sent += count,
                Err(cause) => {
                    return Err(self.misalign(format!("link lost at `{request}`: {cause}")));
                }
            }
        }
        Ok(())
    }

    /// Asks for the identity, and passes over replies that earlier requests left behind.
    fn align(&mut self) -> Result<String> {
        let Dialect { identity_query: query, is_identity, description, .. } = *self.dialect;
        self.is_aligned = false;
        self.drain(QUIET);
        self.send(query)?;
        let (began, mut other) = (self.session.now(), None);
        loop {
            let reply = match self.read_reply(query, began, self.timeout) {
                Ok(reply) => reply,
                Err(error) => {
                    let what = other.map_or(error.to_string(), |reply: Vec<u8>| {
                        format!("`{query}` was answered `{}`", shown(&reply))
                    });
                    return Err(Error::instrument(what).with_help(format!(
                        "expected {description}: check that it is on, and the port, the cable \
                         and `driver` in the hardware file"
                    )));
                }
            };
            if let Some(identity) = text(&reply).filter(|reply| is_identity(reply)) {
                // If that was a late answer to an earlier query, the one to ours follows it.
                self.drain(if other.is_some() { 8 * QUIET } else { QUIET });
                self.is_aligned = true;
                return Ok(identity.trim().to_owned());
            }
            other = Some(reply);
        }
    }

    fn drain(&mut self, quiet: Duration) {
        let began = self.session.now();
        while self.next_wait(began, self.timeout).is_some() && self.received.len() < LONGEST_REPLY {
            match self.wire.read(quiet) {
                Ok(bytes) if !bytes.is_empty() => self.received.extend(bytes),
                _ => break,
            }
        }
        if !self.received.is_empty() {
            self.session.log(&self.name, '#', &format!("discarded {}", shown(&self.received)));
            self.received.clear();
        }
    }

    /// The next line that is neither blank nor an echo of the request.
    fn read_reply(&mut self, request: &str, began: Duration, limit: Duration) -> Result<Vec<u8>> {
        loop {
            let line = self.read_line(request, began, limit)?;
            if ![b"", request.as_bytes()].contains(&line.trim_ascii()) {
                return Ok(line);
            }
        }
    }

    fn read_line(&mut self, request: &str, began: Duration, limit: Duration) -> Result<Vec<u8>> {
        let ending = self.dialect.ending.as_bytes();
        loop {
            if let Some(end) = self.received.windows(ending.len()).position(|w| w == ending) {
                let line: Vec<u8> = self.received.drain(..end + ending.len()).take(end).collect();
                self.session.log(&self.name, '<', &shown(&line));
                return Ok(line);
            }
            let wait = self.next_wait(began, limit).filter(|_| self.received.len() < LONGEST_REPLY);
            let trouble = match wait.map(|wait| self.wire.read(wait)) {
                Some(Ok(bytes)) => {
                    self.received.extend(bytes);
                    continue;
                }
                Some(Err(cause)) => format!("before the link was lost ({cause})"),
                None => format!("in {:.1?}", self.session.now() - began),
            };
            let got = match self.received.as_slice() {
                [] => "no reply".to_owned(),
                part => format!("only the unfinished reply `{}`", shown(part)),
            };
            return Err(self.misalign(format!("`{request}` got {got} {trouble}")));
        }
    }

    /// How long to wait next, unless the time is up.
    fn next_wait(&self, began: Duration, limit: Duration) -> Option<Duration> {
        let limit = if self.session.progress.is_interrupted() { limit.min(GRACE) } else { limit };
        let left = (began + limit).saturating_sub(self.session.now());
        (!left.is_zero()).then(|| left.min(LONGEST_WAIT))
    }

    fn misalign(&mut self, what: String) -> Error {
        self.is_aligned = false;
        self.session.log(&self.name, '#', &what);
        Error::instrument(what).with_help(LINK_HELP)
    }
}

/// The reply as text, unless it holds bytes that no instrument sends.
fn text(reply: &[u8]) -> Option<String> {
    let plain = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let text = str::from_utf8(reply).ok().filter(|_| reply.iter().all(plain))?;
    // Replies are quoted in messages, where these would move the cursor.
    Some(text.replace(['\r', '\t', '\x0c'], " "))
}

/// The start of a reply, safe to print.
fn shown(reply: &[u8]) -> String {
    const LONGEST: usize = 300;
    let more = if reply.len() > LONGEST { "…" } else { "" };
    let escaped = reply[..reply.len().min(LONGEST)].escape_ascii().to_string();
    escaped.replace("\\\"", "\"").replace("\\'", "'") + more
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_is_safe_to_quote_or_is_no_text() {
        assert_eq!(text(b"0x1,\r0x2\t\n").unwrap(), "0x1, 0x2 \n");
        assert_eq!(text(b"OK\x1b[2J"), None);
    }
}
