//! The simulators on their own: they must be strict, and show the hazards that the drivers avoid.

use crate::instruments::keysight::simulator::Keysight;
use crate::instruments::simulator::{Device, Options};
use crate::instruments::xrf::simulator::Xrf;

/// Each line is a request, then ` -> ` and the start of its reply if that is not `OK` or nothing.
/// A millisecond passes after each. Returns the levels that channel 1 went through.
#[track_caller]
fn converse(device: &mut dyn Device, script: &str) -> Vec<f64> {
    for line in script.lines().map(str::trim) {
        let (request, wanted) = line.split_once(" -> ").unwrap_or((line, "OK"));
        let reply = String::from_utf8(device.handle(request.as_bytes())).unwrap();
        assert!(
            reply.starts_with(wanted) || (reply.is_empty() && wanted == "OK"),
            "{request}: {reply}"
        );
        let later = device.scope().now_us + 1e3;
        device.advance(later);
    }
    let samples = device.scope().take().into_iter().filter(|it| it.channel == 0);
    samples.map(|it| (it.level * 1e6).round() / 1e6).collect()
}

#[test]
fn the_xrf_refuses_what_the_real_one_does() {
    converse(
        &mut Xrf::new(&Options::default()),
        "*IDN? -> ERR: Unknown command
         FREQ,3 -> ERR: Invalid channel, 3
         freq,1,100000000.0 -> OK: CH1 freq now 100.000000093 MHz (0x1999999A)
         FREQ,1,10MHz -> ERR: Minimum frequency
         POW,1,250 mW -> OK: CH1 power now +23.98 dBm (0x1000)
         POW,1,31 -> ERR: CH1 power LIMIT is 30.00 dBm
         PHASE,1,180 -> OK: CH1 phase now 180.00 deg (0x7FFF)
         LIMIT,1 -> +30.00 dBm (0x2000)
         TABLE,CLEAR,1 -> ERR: Command not valid in this mode
         MODE,1,TSB
         POW,1,0 -> ERR: Command not valid in this mode
         TABLE,SYNC,1 -> ERR: Both channels
         TABLE,ARM,1 -> ERR: CH1 table has no entries
         TABLE,APPEND,1,80MHz,0x4000,0,1us -> ERR: Argument 4 out of range
         TABLE,APPEND,1,80MHz,0x0,0,100ns -> ERR: Minimum SIF
         TABLE,APPEND,1,80MHz,0x0,0,1048576 -> ERR: Maximum table entry
         TABLE,APPEND,1,80MHz,0x0,0 -> ERR: Argument 6 missing
         TABLE,APPEND,1,80MHz,0x0,0,1us, -> ERR: Unknown argument
         TABLE,APPEND,1,80MHz,0,0,2.5ms,OFF
         TABLE,HEXENTRY,1,1 -> 0x147AE148, 0x0103, 0x0000, 0x000009C4, SOFF
         TABLE,RAMP,1,AMPL,0x0,0x1000,1us,8191 -> ERR: Table too large
         TABLE,RAMP,1,AMPL,0x0,0x1000,1us,8190
         TABLE,ENTRIES,1 -> 8191 (SIF)
         MODE,2,TSB
         TABLE,COPY,1,2
         TABLE,SYNC,1
         TABLE,START,1 -> ERR: Cannot start CH1 without arming CH2
         TABLE,ARM,2
         TABLE,DELETE,1,1
         TABLE,STATUS,2 -> STOPPED
         TABLE,ARM,2
         TABLE,START,2 -> ERR: Synchronisation active
         TABLE,START,1
         TABLE,CLEAR,2 -> ERR: Cannot edit table while executing",
    );
}

#[test]
fn the_xrf_blanks_at_mode_and_at_a_phase_reset_and_holds_the_last_entry() {
    let xrf = &mut Xrf::new(&Options::default());
    let table = "TABLE,APPEND,1,80MHz,0x1,0,10\nTABLE,APPEND,1,80MHz,0x2,0,1500\nTABLE,APPEND,1,80MHz,0x3,0,1";
    assert_eq!(converse(xrf, &format!("POW,1,0x9\nON,1\nMODE,1,TSB\n{table}")), [9.0, 0.0]);
    assert_eq!(converse(xrf, "TABLE,START,1\nTABLE,STATUS,1 -> RUNNING"), [0.0, 1.0, 2.0, 3.0]);
    let halted = "TABLE,NORESET,1,ON\nTABLE,START,1\nTABLE,STOP,1\nTABLE,STATUS,1 -> STOPPED";
    assert_eq!(converse(xrf, halted), [1.0, 2.0]);
    assert_eq!(converse(xrf, "TABLE,ARM,1\nMODE,1,TSB"), [0.0]);
}

#[test]
fn the_generator_queues_the_errors_of_the_real_one() {
    let awg = &mut Keysight::new(&Options::default(), [0.5; 2]);
    for (request, number) in [
        ("SOUR1:VOLTS 1", "-113"),
        ("SOUR3:VOLT 1", "-114"),
        ("OUTP1", "-109"),
        ("*CLS 1", "-108"),
        ("*TRG", "-211"),
        ("SOUR1:VOLT:HIGH 5.1", "-222"),
        ("DATA:ARB:DAC A,1,2,3", "-224"),
        ("DATA:ARB:DAC A,-32768,2,3,4,5,6,7,8", "-222"),
        ("DATA:ARB:DAC A,#13abc", "-161"),
        ("SOURce1:DATA:ARBitrary:DAC A, 1, 2, 3, 4, 5, 6, 7, 8", "+0"),
        ("DATA:ARB:DAC a,#216;,;,;,;,;,;,;,;,", "+786"),
        ("DATA:SEQ #222S,A,1,once,maintain,4 ;:FUNC:ARB S;:BURS:STAT ON", "-221"),
        ("VOLT:LIM:STAT 1;:OUTP:LOAD INF", "-221"),
    ] {
        converse(awg, &format!("{request}\nSYST:ERR? -> {number},\nSYST:ERR? -> +0,"));
    }
    converse(
        awg,
        &format!("{}{}SYST:ERR? -> -350", "X\n".repeat(25), "SYST:ERR? -> -113\n".repeat(19)),
    );
    let mut input = b"DATA:ARB:DAC B,#14\n\n\n\n\n*OPC?".to_vec();
    assert_eq!(awg.next_request(&mut input).unwrap().len(), 22);
    assert_eq!(awg.next_request(&mut input), None);
}

#[test]
fn a_burst_rests_at_its_first_sample_and_a_wrong_load_doubles_the_voltage() {
    let script = "DATA:ARB W,-1,1,1,1,1,1,1,0
                  VOLT:HIGH 3
                  FUNC:ARB W;:FUNC ARB
                  VOLT:HIGH? -> +5.000000000000000E-02
                  VOLT:HIGH 1;LOW 0.5;:TRIG:SOUR BUS;:BURS:STAT ON;:OUTP ON
                  *TRG;*WAI
                  SYST:ERR? -> +0";
    assert_eq!(
        converse(&mut Keysight::new(&Options::default(), [0.5; 2]), script),
        [0.5, 0.5, 1.0, 0.75, 0.5]
    );
    assert_eq!(
        converse(&mut Keysight::new(&Options::default(), [1.0; 2]), script),
        [1.0, 1.0, 2.0, 1.5, 1.0]
    );
}
