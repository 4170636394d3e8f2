//! Calls to the card: each is logged, each failure is worded, and each setting is read back.

use std::rc::Rc;
use std::time::Duration;

use super::registers::{COMMAND, Register, STATUS, code, status};
use crate::base::error::{Error, Result};
use crate::instruments::session::Session;

/// The most samples in one transfer, so that an interruption is noticed between two.
pub(super) const CHUNK: usize = 1 << 21;

/// An error as the library reports it.
pub(crate) struct Failure {
    pub code: u32,
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    ToCard = 0,
    FromCard = 1,
}

/// The library's functions, real or simulated. A failure leaves the library unlocked.
pub(crate) trait Calls {
    fn open(&mut self, name: &str) -> std::result::Result<(), Failure>;
    fn set(&mut self, register: i32, value: i64) -> std::result::Result<(), Failure>;
    fn get(&mut self, register: i32) -> std::result::Result<i64, Failure>;
    /// Moves up to [`CHUNK`] samples, at an offset in bytes, and waits for the end.
    fn transfer(
        &mut self,
        direction: Direction,
        offset: u64,
        samples: &mut [i16],
    ) -> std::result::Result<(), Failure>;
}

/// One card, behind the library.
pub(super) struct Card {
    pub session: Rc<Session>,
    pub name: String,
    pub pause: Duration,
    pub calls: Box<dyn Calls>,
}

impl Card {
    pub fn open(&mut self, port: &str) -> Result<()> {
        self.call(&format!("open {port}"), |it| it.open(port))
    }

    pub fn command(&mut self, bits: i64) -> Result<()> {
        self.call(&format!("set {COMMAND} to {bits:#x}"), |it| it.set(COMMAND.number, bits))
    }

    pub fn get(&mut self, register: Register) -> Result<i64> {
        let value = self.call(&format!("get {register}"), |it| it.get(register.number))?;
        self.session.log(&self.name, '<', &shown(value));
        Ok(value)
    }

    /// Writes a register, and fails unless it then reads the same.
    pub fn set(&mut self, register: Register, value: i64) -> Result<()> {
        let request = format!("set {register} to {}", shown(value));
        self.call(&request, |it| it.set(register.number, value))?;
        match self.optional(&format!("get {register}"), |it| it.get(register.number))? {
            Some(read) if read != value => {
                let what =
                    format!("verification failed: after `{request}` it reads {}", shown(read));
                Err(Error::instrument(what).with_help(
                    "run again; if the card has moved a value from the hardware file, write the \
                     card's value there",
                ))
            }
            _ => Ok(()),
        }
    }

    /// Writes a register that some cards lack, and returns whether this one has it.
    pub fn set_if_known(&mut self, register: Register, value: i64) -> Result<bool> {
        let request = format!("set {register} to {}", shown(value));
        Ok(self.optional(&request, |it| it.set(register.number, value))?.is_some())
    }

    /// Sends samples to the selected segment, at an offset in bytes.
    pub fn write(&mut self, offset: u64, samples: &mut [i16]) -> Result<()> {
        let request = format!("write {} samples at byte {offset}", samples.len());
        self.call(&request, |it| it.transfer(Direction::ToCard, offset, samples))?;
        match self.get(STATUS)? {
            bits if bits & status::BAD_TRANSFER == 0 => Ok(()),
            bits => Err(Error::instrument(format!("`{request}` left {STATUS} at {bits:#x}"))
                .with_help("run again; if it recurs, run the maker's test of the card")),
        }
    }

    /// Reads samples from the card's memory, and returns whether the card can do that.
    pub fn read(&mut self, offset: u64, samples: &mut [i16]) -> Result<bool> {
        let request = format!("read {} samples at byte {offset}", samples.len());
        Ok(self
            .optional(&request, |it| it.transfer(Direction::FromCard, offset, samples))?
            .is_some())
    }

    fn call<T>(&mut self, request: &str, work: impl Call<T>) -> Result<T> {
        self.attempt(request, work)?.map_err(|failure| failure.explain(request))
    }

    /// A call that the card or the library may not support.
    fn optional<T>(&mut self, request: &str, work: impl Call<T>) -> Result<Option<T>> {
        match self.attempt(request, work)? {
            Err(failure) if code::UNSUPPORTED.contains(&failure.local_code()) => Ok(None),
            outcome => outcome.map(Some).map_err(|failure| failure.explain(request)),
        }
    }

    fn attempt<T>(
        &mut self,
        request: &str,
        work: impl Call<T>,
    ) -> Result<std::result::Result<T, Failure>> {
        self.session.check()?;
        self.session.sleep(self.pause)?;
        self.session.log(&self.name, '>', request);
        let outcome = work(&mut *self.calls);
        Ok(outcome.inspect_err(|failure| self.session.log(&self.name, '<', &failure.describe())))
    }
}

trait Call<T>: FnOnce(&mut dyn Calls) -> std::result::Result<T, Failure> {}
impl<T, F: FnOnce(&mut dyn Calls) -> std::result::Result<T, Failure>> Call<T> for F {}

impl Failure {
    /// Without the bit that marks an error of a networked unit.
    fn local_code(&self) -> u32 {
        self.code & !(1 << 31)
    }

    fn describe(&self) -> String {
        let text = self.text.trim().replace(char::is_control, " ");
        format!("error {:#x}{}{text}", self.code, if text.is_empty() { "" } else { ", " })
    }

    fn explain(&self, request: &str) -> Error {
        let (meaning, help) = match self.local_code() {
            code::NO_CARD => (
                "there is no such card: ",
                "check `port`, and that the maker's Control Center lists the card",
            ),
            it if code::BUSY.contains(&it) => (
                "the card is busy: ",
                "one program at a time owns a card: close the other, or let it play the samples \
                 that `compile` exports",
            ),
            code::TOO_HOT => ("the card is too hot: ", "let it cool, and check its airflow"),
            code::TIMEOUT => ("no reply in time: ", "run again, or raise `timeout`"),
            _ => ("", "run again; if it recurs, look the code up in the card's manual"),
        };
        Error::instrument(format!("{meaning}`{request}` failed with {}", self.describe()))
            .with_help(help)
    }
}

/// Steps and masks are large, and read best in hexadecimal.
fn shown(value: i64) -> String {
    if value > u32::MAX.into() { format!("{value:#x}") } else { value.to_string() }
}
