//! Makes each instrument's driver, and finds out who answers.

use std::rc::Rc;
use std::time::{Duration, Instant};

use super::{Identity, LightState, Member, Rig, RigState, SIMULATED};
use crate::base::error::Result;
use crate::instruments::driver::Wiring;
use crate::instruments::session::{Clock, Session};
use crate::instruments::wire::Connection;
use crate::instruments::{Hardware, Setup};

impl Rig {
    /// Opens each instrument's port and identifies it. The light is not touched.
    pub fn connect(hardware: &Hardware, setup: Setup) -> Result<Self> {
        hardware.check_triggers()?;
        let connections = hardware.ports()?.into_iter().cloned().map(Connection::Port).collect();
        Self::over(hardware, connections, Rc::new(Instant::now()), setup)
    }

    /// The same over any connections, one an instrument.
    pub(in crate::instruments) fn over(
        hardware: &Hardware,
        connections: Vec<Connection>,
        clock: Rc<dyn Clock>,
        setup: Setup,
    ) -> Result<Self> {
        let mut rig = Self {
            hardware: hardware.clone(),
            session: Rc::new(Session::new(setup, clock)),
            members: Vec::new(),
            state: RigState::Connected,
            shots: 0,
            shots_played: 0,
            shot_length: Duration::ZERO,
        };
        for (index, connection) in connections.into_iter().enumerate() {
            rig.join(index, connection).map_err(|error| rig.abandon(error))?;
        }
        // Those that can tell of a trigger are armed first.
        rig.members.sort_by_key(|member| !member.reports());
        Ok(rig)
    }

    fn join(&mut self, index: usize, connection: Connection) -> Result<()> {
        let (hardware, instrument) = (&self.hardware, &self.hardware.instruments[index]);
        let port = match &connection {
            Connection::Port(port) => port.to_string(),
            Connection::Simulated(_) => SIMULATED.into(),
        };
        let wiring = Wiring {
            instrument: instrument.clone(),
            session: self.session.clone(),
            channels: hardware.channels_of(index),
            shares_trigger: hardware.instruments.len() > 1,
            falling_edge: hardware.instruments.iter().any(|it| it.make.needs_falling_edge),
        };
        let (name, make, tweezers) = (instrument.name.clone(), instrument.make, &hardware.tweezers);
        let mut member = Member {
            identity: Identity { name, driver: make.name.into(), port, identity: String::new() },
            tweezers: (0..tweezers.len()).filter(|&n| tweezers[n].instrument == index).collect(),
            make,
            driver: instrument.settings.driver(wiring, connection)?,
            light: None,
        };
        let identified = member.driver.identify().map_err(|error| {
            self.session.log(&member.identity.name, '#', &error.to_string());
            member.light = Some(LightState::Untouched);
            member.blame(error)
        });
        member.identity.identity = identified.clone().unwrap_or_default();
        self.members.push(member);
        identified.map(drop)
    }
}
