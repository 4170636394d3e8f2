//! The driver, which uses sequence mode.
//!
//! A stopped card makes no RF, so it is started once and then only steered. Its memory can be read
//! only while it is stopped, so only the first upload of a run is read back.

mod calls;
mod library;
mod memory;
mod registers;
mod safety;
mod sequencer;
mod setup;

use std::time::Duration;

use super::CardSettings;
use crate::base::error::{Error, Result};
use crate::base::units::format;
use crate::control::compile::{Program, Rf, Segment};
use crate::instruments::driver::{Driver, Job, Light, Loaded, Phase, Wiring};
use crate::instruments::wire::Connection;
use crate::instruments::{Instrument, Trigger};
use calls::Card;
pub(super) use calls::{Calls, Direction, Failure};
use library::Library;
use memory::SLOTS;
use sequencer::{Level, Loop, Sequencer, Shot, is_playing};

/// The driver of one card.
pub(super) struct Spectrum {
    card: Card,
    /// None for a simulated card.
    port: Option<String>,
    settings: CardSettings,
    wiring: Wiring,
    slot_bytes: u64,
    /// Present while the card plays steps of ours.
    sequencer: Option<Sequencer>,
    shot: Option<Shot>,
    /// Whether the user lets a card that is playing be stopped.
    may_stop: bool,
    has_reset: bool,
    /// The level to restore if we took the light away.
    owed: Option<Level>,
    /// When the hold after a single shot ends.
    open_until: Duration,
}

impl Spectrum {
    pub fn new(settings: CardSettings, wiring: Wiring, connection: Connection) -> Result<Self> {
        let Instrument { name, pause, .. } = wiring.instrument.clone();
        let (port, calls): (_, Box<dyn Calls>) = match connection {
            Connection::Port(port) => (Some(port.to_string()), Box::new(Library::load()?)),
            Connection::Simulated(socket) => (None, Box::new(super::InProcess(socket))),
        };
        Ok(Self {
            card: Card { session: wiring.session.clone(), name, pause, calls },
            port,
            settings,
            wiring,
            slot_bytes: 0,
            sequencer: None,
            shot: None,
            may_stop: false,
            has_reset: false,
            owed: None,
            open_until: Duration::ZERO,
        })
    }

    /// Warns of what only a real card can do to the user.
    fn warn(&self, what: &str) {
        if self.port.is_some() {
            self.card.session.progress.warn(&format!("`{}` {what}", self.card.name));
        }
    }

    fn duration(&self, segment: &Segment) -> Duration {
        Duration::from_secs_f64(segment.len() as f64 / self.settings.rate_hz as f64)
    }

    fn synthesise(&self, program: &Program) -> Result<Rf> {
        let rf = Rf::new(program, self.settings.segments())?;
        if 2 * rf.shot.len() as u64 > self.slot_bytes {
            let most_s = self.slot_bytes as f64 / 2.0 / self.settings.rate_hz as f64;
            let (length, most) = (format(program.duration_s(), "s"), format(most_s, "s"));
            return Err(Error::input(format!(
                "the shot lasts {length}, and {most} fit in the card"
            ))
            .with_help("lower `sample_rate` in the hardware file, or shorten the sequence"));
        }
        Ok(rf)
    }

    /// Decides what to do with a card that is playing already, and returns a refusal if need be.
    fn take_over(&mut self) -> Result<Option<Error>> {
        let lag = self.lag();
        let found =
            if self.has_our_settings()? { Sequencer::find(&mut self.card, lag)? } else { None };
        let what = match found {
            Some(_) => {
                "is playing, and reading new samples back needs it stopped, which drops any \
                        atoms; if you decline, the light stays on and they are played unread"
            }
            None => "is playing with other settings, and must be stopped, which drops any atoms",
        };
        let what = format!("`{}` {what}", self.card.name);
        self.may_stop = (self.card.session.may_switch_off)(&what);
        if self.may_stop {
            return Ok(None);
        }
        self.sequencer = found;
        let help = "nothing was changed; to go ahead, add --allow-outputs-off";
        Ok(self.sequencer.is_none().then(|| Error::input(what).with_help(help)))
    }

    /// Uploads `segments`, brings the light to the first, which is a loop at `level`, and returns
    /// their slots. A card that is playing steps of ours plays on meanwhile.
    fn play_loop(&mut self, segments: &[&Segment], level: Level) -> Result<Vec<usize>> {
        let in_use = self.sequencer.as_ref().map(|it| it.resting().slot);
        let slots: Vec<_> = (0..SLOTS).filter(|&slot| Some(slot) != in_use).collect();
        let first = Loop { slot: slots[0], level: Some(level) };
        match &mut self.sequencer {
            Some(sequencer) => sequencer.release_slots(&mut self.card)?,
            None => self.reset().and_then(|()| self.configure())?,
        }
        let uploads = slots.iter().zip(segments).map(|(&slot, it)| self.card.upload(slot, it));
        let mut written = uploads.collect::<Result<Vec<_>>>()?;
        if let Some(sequencer) = &mut self.sequencer {
            sequencer.move_to(&mut self.card, first)?;
            self.warn(
                "cannot be read while it plays, so samples that are sent with the light on are \
                 checked only by the card's own error reports",
            );
            return Ok(slots);
        }
        // The shot, if there is one, is what differs most from slot 0.
        written.rotate_left(1);
        if !self.card.verify(&written, self.slot_bytes)? {
            self.warn("cannot read its memory back, so the samples are not verified");
        }
        let lag = self.lag();
        self.sequencer.insert(Sequencer::new(first, lag)).start(&mut self.card)?;
        Ok(slots)
    }

    fn steer<T>(&mut self, work: impl FnOnce(&mut Sequencer, &mut Card) -> Result<T>) -> Result<T> {
        let sequencer = self.sequencer.as_mut();
        work(sequencer.ok_or_else(|| Error::instrument("nothing is loaded"))?, &mut self.card)
    }
}

/// The tones of a program's first row, or of its last.
fn level(program: &Program, is_last: bool) -> Level {
    let end = |length: usize| if is_last { length.saturating_sub(1) } else { 0 };
    let words = program.tracks.iter().map(|it| it.rows[end(it.rows.len())].word).collect();
    let tones_hz = program.tones.as_ref().map_or(Vec::new(), |tones| {
        tones.spread_hz(tones.movement.get(end(tones.movement.len())).map_or(1.0, |it| it.factor))
    });
    Level { tones_hz, words }
}

impl Drop for Spectrum {
    /// Closing may stop the card, so it stays open while the picture is taken.
    fn drop(&mut self) {
        let session = &self.card.session;
        if !session.making_safe.get() {
            session.sleep(self.open_until.saturating_sub(session.now())).ok();
        }
    }
}

impl Driver for Spectrum {
    fn identify(&mut self) -> Result<String> {
        self.card.open(self.port.as_deref().unwrap_or("/dev/spcm0"))?;
        let identity = self.describe()?;
        self.warn(
            "is left playing at the end, but its maker does not say whether closing or opening the \
             card stops it: the light may go off once the last shot's `hold` is over, so check on a photodiode",
        );
        Ok(identity)
    }

    fn refusal(&mut self, job: &Job) -> Result<Option<Error>> {
        match self.synthesise(&job.program) {
            Err(refusal) => Ok(Some(refusal)),
            Ok(_) if self.sequencer.is_none() && is_playing(&mut self.card)? => self.take_over(),
            Ok(_) => Ok(None),
        }
    }

    fn load(&mut self, job: &Job) -> Result<Loaded> {
        let (program, was_dark) = (&job.program, self.sequencer.is_none());
        self.card.session.progress.status(&format!("uploading to {}", self.card.name));
        let rf = self.synthesise(program)?;
        if was_dark && self.may_stop {
            self.owed = Some(level(program, false));
        } else if !was_dark && self.shot.is_none() {
            // A card that an earlier run left playing may refuse this, and works without it.
            self.limit_waits().ok();
        }
        let slots = self.play_loop(&[&rf.wait, &rf.shot, &rf.rest], level(program, false))?;
        self.shot = Some(Shot {
            slot: slots[1],
            length: self.duration(&rf.shot),
            rest: Loop { slot: slots[2], level: Some(level(program, true)) },
            pass: self.duration(&rf.rest),
            hold: job.hold,
            returns: job.shots > 1,
        });
        Ok(Loaded { tracks: program.tracks.clone(), was_dark: was_dark && self.port.is_some() })
    }

    fn arm(&mut self) -> Result<()> {
        let shot = self.shot.clone().ok_or_else(|| Error::instrument("nothing is loaded"))?;
        let is_external = self.wiring.instrument.trigger == Trigger::External;
        self.steer(|sequencer, card| sequencer.arm(card, &shot, is_external))
    }

    fn start(&mut self) -> Result<()> {
        self.steer(Sequencer::play)
    }

    fn phases(&mut self) -> Result<Vec<Phase>> {
        let phase = self.steer(Sequencer::phase)?;
        if let Some(shot) = self.shot.as_ref().filter(|it| !it.returns && phase == Phase::Finished)
        {
            self.open_until = self.card.session.now() + shot.hold;
        }
        Ok(vec![phase; self.wiring.channels.len()])
    }

    fn disarm(&mut self) -> Result<()> {
        self.sequencer.as_mut().map_or(Ok(()), |it| it.settle(&mut self.card))
    }

    fn make_safe(&mut self) -> Result<Vec<Light>> {
        self.reach_safe_level()
    }
}
