//! Damages real exchanges in both directions. `CALC_HW_FUZZ_ROUNDS` makes the run longer.

use std::any::Any;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::base::error::ErrorKind;
use crate::instruments::simulator::device::{Damage, Device};
use crate::instruments::simulator::scope::Scope;
use crate::instruments::simulator::scripts;
use crate::instruments::simulator::unit::Unit;

const PIECES: &str = "|,|,,|;|:|?|#|#0|#15|#9999999999|\"| |\r|\n|\r\n|\0|é|-|+|.|0|1|2|9|0x|0xFFFFFFFFF|\
                      NaN|inf|1e308|1e-320|E+99|18446744073709551616|8191|OK|ERR|ON|OFF|(|)|ms|W";
/// Requests that the drivers never send.
const OTHERS: &str = "TABLE,RAMP,1,POW,0,20,1us,99|TABLE,DUMP,1|TABLE,INSERT,1,1,80,0,0,1|TABLE,DELETE,1,1|\
    TABLE,ENTRY,2,9,80,0,1rad,1,OFF|TABLE,ENTRY,1,2|TABLE,ENTRIES,1,9|TABLE,SAVE,1,4|TABLE,LOAD,2,4|\
    TABLE,COPY,1,2|TABLE,RESTART,1,1|TABLE,REARM,2,1|TABLE,STOP,1|TABLE,SYNC,0|OFF,1,POW|LIM,1,0|\
    MODE,2,TPA|TABLE,HEXENTRY,1,1|DATA:ARB F,0,1,0,1,0,1,0,-1|FUNC:ARB F|BURS:NCYC 1e7|BURS:STAT 1|\
    DATA:SEQ #248S,F,999999,repeat,maintain,4,F,0,onceWaitTrig,maintain,4|FUNC:ARB S|TRIG2|\
    DATA:ATTR:CFAC? F|DATA:VOL:CAT?|VOLT 3|TRIG:DEL 1|FUNC:ARB:SRAT 1e-6|OUTP:LOAD 1|TRIG:SOUR EXT";

fn rounds() -> u64 {
    std::env::var("CALC_HW_FUZZ_ROUNDS").map_or(300, |text| text.parse().unwrap())
}

fn damage(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let pieces: Vec<_> = PIECES.split('|').collect();
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len().min(60));
        let end = (start + random.random_range(0..6)).min(bytes.len());
        let byte = [random.random()];
        let patch =
            if random.random_bool(0.1) { &byte } else { pieces.choose(random).unwrap().as_bytes() };
        bytes.splice(start..end, patch.iter().copied());
    }
}

#[test]
fn damaged_requests_never_stop_a_simulator_from_answering() {
    for (text, ending, query) in [(XRF, "\r\n", "INFO\r\n"), (AWG, "\n", "*IDN?\n")] {
        let hardware = hardware(text);
        let mut program = program(&hardware, 0);
        program.tracks.iter_mut().flat_map(|it| &mut it.rows).for_each(|row| row.ticks = 3);
        let script =
            String::from_utf8(scripts(&hardware, &program).unwrap().remove(0).bytes).unwrap();
        let others: Vec<_> = OTHERS.split('|').collect();
        for seed in 0..rounds() {
            let (random, trial) =
                (&mut ChaCha8Rng::seed_from_u64(seed), Trial::new(&external(text), &[]));
            for line in script.lines().chain(["INFO"; 40]) {
                let line = if line == "INFO" || random.random_bool(0.1) {
                    others.choose(random).unwrap()
                } else {
                    line
                };
                let mut request = line.as_bytes().to_vec();
                if random.random_bool(0.2) {
                    damage(&mut request, random);
                }
                trial
                    .bench
                    .lab
                    .borrow_mut()
                    .unit(0)
                    .receive(&[&request, ending.as_bytes()].concat());
                trial.bench.sleep(Duration::from_micros(random.random_range(0..5000)));
            }
            let mut lab = trial.bench.lab.borrow_mut();
            let unit = lab.unit(0);
            unit.reconnect();
            unit.receive(query.as_bytes());
            assert!(
                String::from_utf8(unit.transmit()).unwrap().contains("SIMULATED"),
                "seed {seed}"
            );
        }
    }
}

/// Is shown a request, and may change its reply.
type Garble = Box<dyn FnMut(&[u8], &mut Vec<u8>)>;

/// A sound device on a bad line.
struct Garbler(Box<dyn Device>, Garble);

impl Device for Garbler {
    fn handle(&mut self, request: &[u8]) -> Vec<u8> {
        let mut reply = self.0.handle(request);
        self.1(request, &mut reply);
        reply
    }
    fn next_request(&self, input: &mut Vec<u8>) -> Option<Vec<u8>> {
        self.0.next_request(input)
    }
    fn advance(&mut self, now_us: f64) {
        self.0.advance(now_us);
    }
    fn scope(&mut self) -> &mut Scope {
        self.0.scope()
    }
    fn refuse(&mut self, request: &[u8]) -> Vec<u8> {
        self.0.refuse(request)
    }
    fn link_changed(&mut self, connected: bool) -> Vec<u8> {
        self.0.link_changed(connected)
    }
    fn awaits_trigger(&self) -> bool {
        false
    }
    fn damage_next_upload(&mut self, _: Option<Damage>) {}
    fn leave_running(&mut self) {}
    fn trigger(&mut self) {}
}

#[track_caller]
fn assert_right_light_or_printable_error(hardware: &Hardware, garble: Garble) {
    let (program, mut trial) = (program(hardware, 0), Trial::new(hardware, &[]));
    let sound: Box<dyn Any> = trial.bench.lab.borrow_mut().units.remove(0);
    let garbler = Garbler(sound.downcast::<Unit>().unwrap().device, garble);
    trial.bench.lab.borrow_mut().units.push(Box::new(Unit::new(Box::new(garbler))));
    let run = trial.run(&program, 1);
    let story = &run.transcript;
    if let Err(error) = &run.outcome {
        assert_eq!(error.kind(), ErrorKind::Instrument, "{story}");
        assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n'), "{story}");
    }
    for (tweezer, track) in program.tracks.iter().enumerate() {
        let shots = run.shots(tweezer);
        assert!(shots.iter().all(|it| changes(track).starts_with(&it.changes)), "{story}");
        assert!(run.outcome.is_err() || shots.len() == 1, "{story}");
    }
}

#[test]
fn damaged_replies_give_the_right_light_or_a_printable_error() {
    for hardware in [hardware(XRF), hardware(AWG)] {
        for seed in 0..rounds() {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            let garble = move |_: &[u8], reply: &mut Vec<u8>| {
                if !reply.is_empty() && random.random_bool(0.03) {
                    damage(reply, &mut random);
                }
            };
            assert_right_light_or_printable_error(&hardware, Box::new(garble));
        }
    }
}

#[test]
fn one_off_that_reads_as_on_does_not_let_a_start_blank_the_light() {
    let mut lie = Some(b"ON\r\n".to_vec());
    let garble = move |request: &[u8], reply: &mut Vec<u8>| {
        if let Some(lie) = lie.take_if(|_| request == b"TABLE,NORESET,1") {
            *reply = lie;
        }
    };
    assert_right_light_or_printable_error(&hardware(XRF), Box::new(garble));
}
