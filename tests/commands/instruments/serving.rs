use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::time::Duration;

use super::Simulator;
use crate::support::{Lab, shipped};

fn ask(port: &str, request: &str) -> String {
    let mut stream = TcpStream::connect(port.split_once("tcp://").unwrap().1).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    let mut reply = String::new();
    BufReader::new(stream).read_line(&mut reply).unwrap();
    reply
}

#[test]
fn the_simulator_keeps_its_state_from_one_client_to_the_next() {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, 1, &["--listen", "127.0.0.1:0"]);
    assert_eq!(ask(&simulator.ports[0], "mode,2,tsb\r\n"), "OK: CH2 mode now SIFTABLE\r\n");
    assert_eq!(ask(&simulator.ports[0], "MODE,2\r\n"), "SIFTABLE (TSB)\r\n");
    let taken = simulator.ports[0].trim_start_matches("tcp://");
    lab.run(&["simulate", "--listen", taken]).expect(3).complains("cannot listen");
}

#[test]
fn a_generator_is_served_on_tcp_unasked() {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, 1, &["--hardware", &shipped("hardware/keysight.toml")]);
    assert!(ask(&simulator.ports[0], "*IDN?\n").contains(",33522B,"));
}

#[test]
fn a_mistyped_switch_lists_the_right_ones() {
    let lab = Lab::new();
    lab.run(&["simulate", "--fault", "slow"]).expect(2).complains("half-reply");
    lab.run(&["simulate", "--quirk", "odd"]).expect(2).complains("clear-blanks");
}

#[test]
fn ports_are_listed_as_json() {
    let listing = Lab::new().json(&["ports"]);
    assert!(listing["ports"].as_array().unwrap().iter().all(|it| it["port"].is_string()));
}
