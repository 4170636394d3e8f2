//! Bytes to and from an instrument, over a serial port or TCP. Nothing here waits without a limit.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpStream, lookup_host};
use tokio::runtime::{Builder, Runtime};
use tokio::time::{sleep, timeout};
use tokio_serial::SerialStream;

use super::lock::Lock;
use super::simulator::Socket;
use super::{Port, serial_ports};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;

const BAUD: u32 = 115_200;
/// Windows frees a closed serial port only once the runtime has seen its last read cancelled.
const RELEASE: Duration = Duration::from_millis(10);
const REOPENINGS: usize = 50;

/// Where a driver finds its instrument.
pub(crate) enum Connection {
    Port(Port),
    Simulated(Socket),
}

impl Connection {
    /// The wire to an instrument that takes bytes, not yet opened.
    pub fn wire(self, progress: &Progress) -> Result<Box<dyn Wire>> {
        Ok(match self {
            Self::Port(port) => Box::new(PortWire::new(port, progress)?),
            Self::Simulated(socket) => Box::new(socket),
        })
    }
}

/// A stream of bytes in each direction.
pub(crate) trait Wire {
    /// Connects, closing any earlier connection first.
    fn open(&mut self, limit: Duration) -> Result<()>;
    /// How many bytes were taken within `limit`; it may be none.
    fn write(&mut self, bytes: &[u8], limit: Duration) -> io::Result<usize>;
    /// The first bytes to come within `limit`; it may be none. A closed link is an error.
    fn read(&mut self, limit: Duration) -> io::Result<Vec<u8>>;
}

trait Stream: AsyncRead + AsyncWrite + Unpin {}
impl<T: AsyncRead + AsyncWrite + Unpin> Stream for T {}

/// A wire over a real serial port or TCP connection.
struct PortWire {
    port: Port,
    progress: Progress,
    stream: Option<Box<dyn Stream>>,
    /// Outlives the stream, so that nobody else gets in while we reconnect.
    claim: Option<(SocketAddr, Option<Lock>)>,
    runtime: Runtime,
}

impl PortWire {
    fn new(port: Port, progress: &Progress) -> Result<Self> {
        let (progress, runtime) = (progress.clone(), runtime()?);
        Ok(Self { port, progress, stream: None, claim: None, runtime })
    }

    fn await_release(&self) {
        self.runtime.block_on(async { sleep(RELEASE).await });
    }

    /// Opens a serial port that this wire has just closed.
    fn reopen_serial(&self, path: &str) -> Result<SerialStream> {
        let attempt = || {
            self.await_release();
            self.open_serial(path)
        };
        (1..REOPENINGS).fold(attempt(), |opened, _| opened.or_else(|_| attempt()))
    }

    fn open_serial(&self, path: &str) -> Result<SerialStream> {
        let _inside = self.runtime.enter();
        SerialStream::open(&serialport::new(path, BAUD)).map_err(|cause| explain(path, &cause))
    }

    fn claim(&self, host: &str, port: u16, limit: Duration) -> Result<(SocketAddr, Option<Lock>)> {
        let address = resolve(host, port, limit)?;
        match Lock::take(address) {
            Ok(None) => {
                Err(Error::instrument("the instrument is busy: another calc-hw is using it")
                    .with_help("wait for that run to end, or stop it"))
            }
            Ok(lock) => Ok((address, lock)),
            Err(cause) => {
                self.progress
                    .warn(&format!("other copies of calc-hw cannot be locked out: {cause}"));
                Ok((address, None))
            }
        }
    }

    fn open_tcp(&self, address: SocketAddr, limit: Duration) -> Result<TcpStream> {
        let connect = async {
            let stream = timeout(limit, TcpStream::connect(address)).await??;
            stream.set_nodelay(true)?;
            Ok(stream)
        };
        self.runtime.block_on(connect).map_err(|cause: io::Error| {
            Error::instrument(format!("cannot connect: {cause}")).with_help(
                "check that the instrument is on, that this is the address on its display, and \
                 that no other program is connected to it",
            )
        })
    }
}

impl Wire for PortWire {
    fn open(&mut self, limit: Duration) -> Result<()> {
        let was_open = self.stream.take().is_some();
        self.stream = Some(match &self.port {
            Port::Serial(path) if was_open => Box::new(self.reopen_serial(path)?),
            Port::Serial(path) | Port::Library(path) => Box::new(self.open_serial(path)?),
            Port::Tcp { host, port } => {
                let claim = self.claim.take().map_or_else(|| self.claim(host, *port, limit), Ok)?;
                let address = self.claim.insert(claim).0;
                Box::new(self.open_tcp(address, limit)?)
            }
        });
        Ok(())
    }

    fn write(&mut self, bytes: &[u8], limit: Duration) -> io::Result<usize> {
        let stream = self.stream.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        self.runtime.block_on(async { timeout(limit, stream.write(bytes)).await }).unwrap_or(Ok(0))
    }

    fn read(&mut self, limit: Duration) -> io::Result<Vec<u8>> {
        let stream = self.stream.as_mut().ok_or(io::ErrorKind::NotConnected)?;
        let mut buffer = [0; 1024];
        match self.runtime.block_on(async { timeout(limit, stream.read(&mut buffer)).await }) {
            Err(_elapsed) => Ok(Vec::new()),
            Ok(Ok(0)) => Err(io::Error::other("closed by the instrument")),
            Ok(count) => Ok(buffer[..count?].to_vec()),
        }
    }
}

impl Drop for PortWire {
    fn drop(&mut self) {
        // The next run of this process may open the port at once.
        if cfg!(windows) && self.stream.take().is_some() {
            self.await_release();
        }
    }
}

fn runtime() -> Result<Runtime> {
    let built = Builder::new_current_thread().enable_io().enable_time().build();
    built.map_err(|cause| Error::instrument(format!("cannot set up input and output: {cause}")))
}

/// Prefers IPv4, the only kind that these instruments are known to speak.
fn resolve(host: &str, port: u16, limit: Duration) -> Result<SocketAddr> {
    // A runtime of its own, since one that is dropped waits for a look-up that hangs.
    let runtime = runtime()?;
    let found = runtime.block_on(async { timeout(limit, lookup_host((host, port))).await });
    runtime.shutdown_background();
    found.into_iter().flatten().flatten().min_by_key(SocketAddr::is_ipv6).ok_or_else(|| {
        Error::instrument(format!("cannot find the host `{host}`"))
            .with_help("check its spelling, or use the IP address on the instrument's display")
    })
}

fn explain(path: &str, cause: &serialport::Error) -> Error {
    use serialport::ErrorKind::{Io, NoDevice};
    let existing: Vec<_> = serial_ports().unwrap_or_default().into_iter().map(|p| p.port).collect();
    let list = match existing.as_slice() {
        [] => "this computer has no serial ports now".to_owned(),
        ports => format!("the serial ports that exist are {}", ports.join(", ")),
    };
    // Windows reports a missing port and a busy one alike.
    let missing = cfg!(windows) && !existing.iter().any(|port| port.eq_ignore_ascii_case(path));
    let (what, help) = match cause.kind() {
        NoDevice if !missing => (
            "the port is busy: another program, or another calc-hw, is using it".to_owned(),
            "close that program, or wait for its run to end".to_owned(),
        ),
        NoDevice | Io(io::ErrorKind::NotFound) => {
            ("there is no such port".to_owned(), format!("{list}; check the cable and the power"))
        }
        Io(io::ErrorKind::PermissionDenied) => (
            "you have no permission to open the port".to_owned(),
            format!(
                "join the group that `ls -l {path}` shows, usually dialout or uucp \
                 (`sudo usermod -aG dialout $USER`), then log in again"
            ),
        ),
        _ => (format!("cannot open it as a serial port: {cause}"), list),
    };
    Error::instrument(what).with_help(help)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forbidden_port_explains_the_permissions() {
        let cause = io::Error::from(io::ErrorKind::PermissionDenied).into();
        let error = explain("/dev/ttyACM0", &cause);
        assert!(error.to_string().contains("permission"));
        assert!(error.help().unwrap().contains("dialout"));
    }
}
