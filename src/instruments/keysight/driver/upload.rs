//! Chooses how a job is played, and uploads it for the levels that the instrument really makes.

use super::waveform::{Playback, UploadLayout, Waveform};
use super::{Keysight, most_shots};
use crate::base::error::Result;
use crate::control::compile::Track;
use crate::instruments::Channel;
use crate::instruments::driver::Job;

/// A spread of start times that is too small to mention.
const HARMLESS_JITTER_US: f64 = 0.5;

impl Keysight {
    fn layout(&self, job: &Job) -> UploadLayout {
        let fits = job.shots <= most_shots(self.wiring.shares_trigger);
        let many = if fits { Playback::Repeated } else { Playback::Burst };
        UploadLayout {
            least_points: if self.model.starts_with("336") { 32 } else { 8 },
            playback: job.return_after().map_or(Playback::Once, many),
            prompt_start: self.wiring.shares_trigger,
            rounds_levels: self.rounds_levels,
        }
    }

    pub(super) fn waveforms<'a>(&self, job: &'a Job) -> Result<Vec<Waveform<'a>>> {
        let pairs = job.program.tracks.iter().zip(&self.wiring.channels);
        pairs.map(|(track, channel)| Waveform::new(track, channel, self.layout(job))).collect()
    }

    pub(super) fn warn_of_limits(&self, job: &Job) -> Result<()> {
        let Waveform { layout, samples_a_tick, .. } = self.waveforms(job)?[0];
        let (link, shares_trigger) = (&self.scpi.link, self.wiring.shares_trigger);
        let (name, progress) = (&link.name, &link.session.progress);
        let wait_us = layout.least_points as f64 / samples_a_tick as f64;
        match layout.playback {
            Playback::Burst(_) => progress.warn(&format!(
                "for more than {} shots `{name}` takes an amplitude and an offset of this \
                 waveform's own, so its analog errors differ from those at calibration, and 0.1 mV \
                 can cost 1 %; split the shots into several runs",
                most_shots(shares_trigger)
            )),
            _ if shares_trigger && wait_us > HARMLESS_JITTER_US => progress.warn(&format!(
                "`{name}` may start up to {wait_us:.1} µs after the other instruments, which the \
                 prediction leaves out"
            )),
            _ => {}
        }
        Ok(())
    }

    /// Programs one channel whose output is off, and returns the track as the instrument holds it.
    /// If the instrument rounds the levels, the codes are chosen again for the rounded ones.
    pub(super) fn upload(&mut self, channel: &Channel, track: &Track, job: &Job) -> Result<Track> {
        let mut attempts_left = if self.layout(job).playback.is_burst() { 3 } else { 2 };
        loop {
            let mut waveform = Waveform::new(track, channel, self.layout(job))?;
            let known = &mut self.levels[usize::from(channel.number)];
            if let Some((_, actual)) = known.filter(|(asked, _)| *asked == waveform.asked) {
                waveform.actual = actual;
            }
            let reported = self.scpi.program(channel, &waveform, self.wiring.falling_edge)?;
            *known = Some((waveform.asked, reported));
            attempts_left -= 1;
            if attempts_left == 0 || waveform.suits(reported) {
                return Ok(waveform.decode(reported));
            }
            self.rounds_levels = true;
        }
    }
}
