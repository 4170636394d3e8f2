//! `simulate` and `ports`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::time::Duration;

use super::Simulator;
use crate::support::{Lab, TCP, shipped};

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
fn the_log_replaces_only_an_earlier_log() {
    let lab = Lab::new();
    let data = "time_s,depth_1_hz\n0,70000\n";
    lab.write("light.csv", data);
    lab.run(&["simulate", "--light", "light.csv"]).expect(2).complains("did not write it");
    assert_eq!(lab.read("light.csv"), data);
    lab.write("outputs.csv", "time_s,instrument,channel,level,starts\n1,1,1,7,0\n");
    let _simulator = Simulator::start(&lab, 1, &TCP);
    assert!(!lab.read("outputs.csv").contains(",7,"));
}

#[test]
fn the_listed_ports_are_those_of_the_system() {
    let can_list = !cfg!(target_os = "linux") || std::fs::read_dir("/sys/class/tty").is_ok();
    let found = if can_list { serialport::available_ports().unwrap() } else { Vec::new() };
    let mut names: Vec<_> = found.into_iter().map(|it| it.port_name).collect();
    names.sort();
    let listing = Lab::new().json(&["ports"]);
    let listed = listing["ports"].as_array().unwrap().iter().map(|it| it["port"].as_str().unwrap());
    assert_eq!(listed.collect::<Vec<_>>(), names);
    let text = Lab::new().run(&["ports"]).expect(0).stdout;
    assert!(text.starts_with(names.first().map_or("No serial ports", String::as_str)), "{text}");
}
