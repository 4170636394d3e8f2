//! SCPI commands, each checked against the error queue, and settings that are read back.

use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::instruments::link::Link;

/// The slowest upload that is waited for. The maker allows 40 s for a full memory of 2 MB.
const BYTES_A_SECOND: f64 = 50e3;

const UNDEFINED_HEADER: i32 = -113;

/// A command's header and the value to give it.
pub(super) type Setting = (String, String);

/// A link that speaks SCPI.
pub(super) struct Scpi {
    pub link: Link,
    /// The requests that the instrument does not know, without their numbers.
    unknown: Vec<String>,
}

impl Scpi {
    pub fn new(link: Link) -> Self {
        Self { link, unknown: Vec::new() }
    }

    pub fn command(&mut self, request: &str) -> Result<()> {
        self.link.send(request)?;
        self.check_queue(request)
    }

    /// A command that some firmware may lack. Returns whether it was carried out.
    pub fn command_if_known(&mut self, request: &str, consequence: &str) -> Result<bool> {
        if self.unknown.contains(&kind(request)) {
            return Ok(false);
        }
        self.link.send(request)?;
        match self.next_error(request)? {
            (0, _) => return Ok(true),
            (UNDEFINED_HEADER, _) => self.do_without(request, consequence),
            (_, text) => return Err(refusal(request, &text)),
        }
        Ok(false)
    }

    /// Checks `what` by a query, unless the instrument says that it has no such query.
    pub fn verify(&mut self, query: &str, what: &str, holds: impl Fn(&str) -> bool) -> Result<()> {
        if self.unknown.contains(&kind(query)) {
            return Ok(());
        }
        let mut answered = false;
        let asked = self.link.ask(query, |it| {
            answered = true;
            holds(it).then_some(())
        });
        // A refused query gets no reply, so only the error queue tells it from a lost one.
        if asked.is_err() && !answered {
            let queued = self.link.realign().and_then(|()| self.next_error(query));
            if matches!(queued, Ok((UNDEFINED_HEADER, _))) {
                self.do_without(query, &format!("{what} is not verified"));
                return Ok(());
            }
        }
        asked
    }

    fn do_without(&mut self, request: &str, consequence: &str) {
        self.unknown.push(kind(request));
        let Link { session, name, .. } = &self.link;
        let remark = format!("`{name}` does not know `{request}`, so {consequence}");
        session.log(name, '#', &remark);
        session.progress.warn(&remark);
    }

    /// A command that keeps the instrument busy for up to `extra` time.
    pub fn slow_command(&mut self, request: &str, data: &[u8], extra: Duration) -> Result<()> {
        let limit = self.link.timeout + extra;
        self.link.send_data(request, data, limit)?;
        let done = self.link.ask_within("*OPC?", limit, |it| on(it).filter(|&done| done));
        done.map_err(|error| error.within(format!("after `{request}`")))?;
        self.check_queue(request)
    }

    /// Sends `data` as a definite-length block that follows `head`.
    pub fn block(&mut self, head: &str, data: &[u8]) -> Result<()> {
        let length = data.len().to_string();
        let extra = Duration::from_secs_f64(data.len() as f64 / BYTES_A_SECOND);
        self.slow_command(&format!("{head}#{}{length}", length.len()), data, extra)
    }

    fn next_error(&mut self, request: &str) -> Result<(i32, String)> {
        let asked = self.link.ask("SYST:ERR?", |it| Some((error_number(it)?, it.to_owned())));
        asked.map_err(|error| error.within(format!("after `{request}`")))
    }

    fn check_queue(&mut self, request: &str) -> Result<()> {
        match self.next_error(request)? {
            (0, _) => Ok(()),
            (_, text) => Err(refusal(request, &text)),
        }
    }

    pub fn apply(&mut self, settings: &[Setting]) -> Result<()> {
        settings.iter().try_for_each(|(header, value)| self.command(&format!("{header} {value}")))
    }

    /// Like [`apply`](Self::apply), with no wait between the commands.
    pub fn apply_at_once(&mut self, settings: &[Setting]) -> Result<()> {
        let requests: Vec<_> = settings.iter().map(|(it, value)| format!("{it} {value}")).collect();
        requests.iter().try_for_each(|request| self.link.send(request))?;
        self.check_queue(&requests.join("`, `"))
    }

    /// Sets and confirms a setting that some models lack.
    pub fn set_if_known(&mut self, header: String, value: &str) -> Result<()> {
        match self
            .command_if_known(&format!("{header} {value}"), "that mode is taken to be absent")?
        {
            true => self.confirm(&[(header, value.to_owned())]),
            false => Ok(()),
        }
    }

    pub fn confirm(&mut self, settings: &[Setting]) -> Result<()> {
        settings.iter().try_for_each(|(header, value)| {
            let asked = self.verify(&format!("{header}?"), "that setting", |it| agrees(value, it));
            asked.map_err(|error| error.within(format!("verifying `{header} {value}`")))
        })
    }

    pub fn set(&mut self, header: String, value: &str) -> Result<()> {
        let setting = [(header, value.to_owned())];
        self.apply(&setting)?;
        self.confirm(&setting)
    }
}

/// What a request has in common with the same one to another channel.
fn kind(request: &str) -> String {
    request.replace(|c: char| c.is_ascii_digit(), "")
}

fn refusal(request: &str, reply: &str) -> Error {
    Error::instrument(format!("`{request}` failed: `SYST:ERR?` was answered `{reply}`")).with_help(
        "run again; if it recurs, check that this model plays arbitrary waveforms, and `load` and \
         `full_scale` in the hardware file",
    )
}

fn error_number(reply: &str) -> Option<i32> {
    reply.split_once(',')?.0.trim().parse().ok()
}

pub(super) fn number(reply: &str) -> Option<f64> {
    reply.parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) fn on(reply: &str) -> Option<bool> {
    match reply.to_ascii_uppercase().as_str() {
        "ON" | "1" | "+1" => Some(true),
        "OFF" | "0" | "+0" => Some(false),
        _ => None,
    }
}

/// Whether `reply` is one of the ways in which an instrument reports the value `sent`.
fn agrees(sent: &str, reply: &str) -> bool {
    let reply = reply.trim_matches('"').to_ascii_uppercase();
    match (number(sent), number(&reply)) {
        (Some(sent), Some(read)) => (sent - read).abs() <= 1e-9 * sent.abs(),
        (None, Some(read)) if sent == "INF" => read > 1e30,
        _ if on(sent).is_some() => on(sent) == on(&reply),
        // A keyword may come back in its long form.
        _ => reply.starts_with(sent),
    }
}

/// Whether `reply` is the mean of `codes`, as far as its digits tell.
///
/// The scale of the answer is not documented, so each likely one is tried.
pub(super) fn is_mean(reply: &str, codes: &[i16]) -> bool {
    let Some(read) = number(reply) else { return false };
    let mean = codes.iter().map(|&code| f64::from(code)).sum::<f64>() / codes.len() as f64;
    let (digits, exponent) = reply.split_once(['E', 'e']).unwrap_or((reply, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, it)| it.trim_end_matches('0').len());
    let last_digit = 10_f64.powf(number(exponent).unwrap_or(0.0) - decimals as f64);
    [32767.0, 32768.0, 1.0].iter().any(|scale| {
        // No tighter than single precision, in which the instrument may work.
        let tolerance = (last_digit * scale).clamp(0.005, 2.0);
        (read * scale - mean).abs() <= tolerance
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_agree_in_every_form_of_reply() {
        for (sent, reply) in [
            ("1000000", "+1.000000000000000E+06"),
            ("INF", "+9.900000000000000E+37"),
            ("INF", "INF"),
            ("OFF", "0"),
            ("OFF", "OFF"),
            ("1", "ON"),
            ("EXT", "EXTernal"),
            ("SHOT1", "\"shot1\""),
        ] {
            assert!(agrees(sent, reply), "{sent} {reply}");
        }
        for (sent, reply) in [("50", "9.9E37"), ("INF", "50"), ("OFF", "STEP"), ("BUS", "")] {
            assert!(!agrees(sent, reply), "{sent} {reply}");
        }
    }

    #[test]
    fn the_mean_shows_one_altered_sample_among_thousands() {
        let mut codes = vec![12_345; 4000];
        let reply = format!("{:.15E}", 12_345.0 / 32767.0);
        assert!(is_mean(&reply, &codes) && is_mean("0.37675", &codes) && is_mean("12345", &codes));
        codes[7] += 30;
        assert!(!is_mean(&reply, &codes));
    }
}
