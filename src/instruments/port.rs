//! Where an instrument is connected.

use std::fmt;

use serde::Serialize;
use serialport::{SerialPortInfo, SerialPortType};

use super::Make;
use crate::base::error::{Error, Result};

/// How a make of instrument is reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Connector {
    /// By lines of text, over TCP and perhaps a serial port.
    Link { tcp_port: u16, has_serial_port: bool },
    /// Through its maker's library, by a name such as `example`.
    Library { example: &'static str },
}

impl Connector {
    pub fn is_link(self) -> bool {
        matches!(self, Self::Link { .. })
    }

    pub fn has_serial_port(self) -> bool {
        matches!(self, Self::Link { has_serial_port: true, .. })
    }
}

/// The address of one instrument.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Port {
    Serial(String),
    Tcp {
        host: String,
        port: u16,
    },
    /// A device's name in its maker's library.
    Library(String),
}

impl Port {
    /// Reads a device's name or `tcp://host[:port]`.
    pub fn parse(text: &str, make: &Make) -> Result<Self> {
        let text = text.trim();
        let refuse = |why: &str| {
            let wanted = match make.connector {
                Connector::Library { example } => format!("the card's name, such as {example}"),
                Connector::Link { tcp_port, has_serial_port } => {
                    let serial = "a serial device such as /dev/ttyACM0 or COM3, or ";
                    let serial = if has_serial_port { serial } else { "" };
                    format!("{serial}a network address such as tcp://192.168.1.20:{tcp_port}")
                }
            };
            Error::input(format!("`{}` is not a port: {why}", text.escape_debug()))
                .with_help(format!("write {wanted}"))
        };
        if text.is_empty() || text.contains(char::is_control) {
            return Err(refuse("it is empty or holds a control character"));
        }
        let Connector::Link { tcp_port, has_serial_port } = make.connector else {
            return match text.contains("://") {
                true => Err(refuse(&format!("a {} is opened by its maker's library", make.name))),
                false => Ok(Self::Library(text.to_owned())),
            };
        };
        match text.split_once("://") {
            Some((scheme, address)) if scheme.eq_ignore_ascii_case("tcp") => {
                Self::tcp(address.trim_end_matches('/'), tcp_port).map_err(refuse)
            }
            Some(_) => Err(refuse("the only network scheme is tcp://")),
            None if looks_like_address(text) => Err(refuse("a network address starts with tcp://")),
            None if has_serial_port => Ok(Self::Serial(text.to_owned())),
            None => Err(refuse(&format!("a {} has no serial port", make.name))),
        }
    }

    fn tcp(address: &str, default_port: u16) -> std::result::Result<Self, &'static str> {
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port != 0)),
            None => (address, Some(default_port)),
        };
        let port = port.ok_or("the port number must be from 1 to 65535")?;
        let host = host.trim_start_matches('[').trim_end_matches(']');
        if host.is_empty() || !host.chars().all(|c| c.is_alphanumeric() || ".-_:%".contains(c)) {
            return Err("the host must be a name or an IP address");
        }
        Ok(Self::Tcp { host: host.to_ascii_lowercase(), port })
    }
}

fn looks_like_address(text: &str) -> bool {
    let has_colon = text.trim_end_matches(':').contains(':') && !text.contains(['/', '\\']);
    has_colon || text.parse::<std::net::IpAddr>().is_ok()
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(name) | Self::Library(name) => f.write_str(name),
            Self::Tcp { host, port } if host.contains(':') => write!(f, "tcp://[{host}]:{port}"),
            Self::Tcp { host, port } => write!(f, "tcp://{host}:{port}"),
        }
    }
}

/// A serial port of this computer.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct SerialPort {
    pub port: String,
    /// What a USB device says of itself; empty for other ports.
    pub description: String,
}

/// The serial ports of this computer, by name. None is opened.
pub(crate) fn serial_ports() -> Result<Vec<SerialPort>> {
    // The serialport crate panics without this directory, as in some containers.
    if cfg!(target_os = "linux") && std::fs::read_dir("/sys/class/tty").is_err() {
        return Ok(Vec::new());
    }
    let found = serialport::available_ports()
        .map_err(|cause| Error::instrument(format!("cannot list the serial ports: {cause}")))?;
    Ok(describe(found))
}

fn describe(found: Vec<SerialPortInfo>) -> Vec<SerialPort> {
    let description = |kind| match kind {
        SerialPortType::UsbPort(usb) => {
            let id = Some(format!("USB {:04x}:{:04x}", usb.vid, usb.pid));
            let parts = [usb.manufacturer, usb.product, usb.serial_number, id];
            parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
        }
        _ => String::new(),
    };
    let mut ports: Vec<_> = found
        .into_iter()
        .map(|info| SerialPort { port: info.port_name, description: description(info.port_type) })
        .collect();
    ports.sort_by(|a, b| a.port.cmp(&b.port));
    ports
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruments::{keysight, spectrum, xrf};

    #[test]
    fn ports_are_read_as_people_write_them() {
        for (text, shown) in [
            ("/dev/ttyACM0", "/dev/ttyACM0"),
            ("/dev/serial/by-path/pci-0:1.0", "/dev/serial/by-path/pci-0:1.0"),
            (" COM12 ", "COM12"),
            ("TCP://Lab-RF", "tcp://lab-rf:7802"),
            ("tcp://127.0.0.1:99/", "tcp://127.0.0.1:99"),
            ("tcp://[::1]", "tcp://[::1]:7802"),
        ] {
            assert_eq!(Port::parse(text, &xrf::MAKE).unwrap().to_string(), shown);
        }
    }

    #[test]
    fn ports_are_listed_by_name_with_what_usb_says_of_them() {
        let usb = SerialPortType::UsbPort(serialport::UsbPortInfo {
            vid: 0x483,
            pid: 0x5740,
            serial_number: None,
            manufacturer: Some("MOGLabs".into()),
            product: Some("AgileRF Synthesiser".into()),
        });
        let found = [("COM4", usb), ("COM1", SerialPortType::PciPort)]
            .map(|(name, port_type)| SerialPortInfo { port_name: name.into(), port_type });
        let listed = describe(found.into()).into_iter().map(|it| it.port + " " + &it.description);
        let wanted = ["COM1 ", "COM4 MOGLabs, AgileRF Synthesiser, USB 0483:5740"];
        assert_eq!(listed.collect::<Vec<_>>(), wanted);
    }

    #[test]
    fn near_misses_are_refused() {
        for text in ["", "127.0.0.1", "rf:7802", "udp://rf", "tcp://", "tcp://rf:0", "tcp://a b"] {
            assert!(Port::parse(text, &xrf::MAKE).is_err(), "{text}");
        }
        let error = Port::parse("COM3", &keysight::MAKE).unwrap_err();
        assert!(error.to_string().contains("no serial port"));
        assert!(Port::parse("tcp://awg", &spectrum::MAKE).is_err());
    }
}
