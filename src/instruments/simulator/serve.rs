//! Serves simulated instruments in real time, on TCP or on pseudo-terminals.

use std::cell::RefCell;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpListener;
use tokio::runtime::{Builder, Runtime};
use tokio::task::LocalSet;
use tokio::time::{sleep, timeout};

use super::SimulatedRig;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;

/// How often time is passed on to the instruments while nobody talks to them.
const POLL: Duration = Duration::from_millis(10);
/// A client that reads nothing for this long loses the reply.
const SEND_LIMIT: Duration = Duration::from_secs(1);

/// The simulated instruments behind their ports.
pub(crate) struct Server {
    shared: Rc<Shared>,
    tasks: LocalSet,
    runtime: Runtime,
}

struct Shared {
    lab: RefCell<SimulatedRig>,
    began: Instant,
}

impl Server {
    /// The first line of the log of the outputs.
    pub const LOG_HEADER: &str = "time_s,instrument,channel,level,starts";

    pub fn new(lab: SimulatedRig) -> Result<Self> {
        let runtime = Builder::new_current_thread().enable_io().enable_time().build();
        let runtime = runtime.map_err(|cause| failure("set up input and output", cause))?;
        let shared = Rc::new(Shared { lab: RefCell::new(lab), began: Instant::now() });
        Ok(Self { shared, tasks: LocalSet::new(), runtime })
    }

    /// Offers instrument `index` on TCP, to one client at a time, and returns its port.
    pub fn listen(&self, index: usize, address: SocketAddr) -> Result<String> {
        let bound = self.runtime.block_on(TcpListener::bind(address));
        let (address, listener) =
            bound.and_then(|it| Ok((it.local_addr()?, it))).map_err(|cause| {
                failure(&format!("listen on {address}"), cause)
                    .with_help("choose another port, or port 0 for any free one")
            })?;
        let shared = self.shared.clone();
        self.tasks.spawn_local(async move {
            loop {
                let Ok((mut stream, _)) = listener.accept().await else {
                    sleep(POLL).await;
                    continue;
                };
                stream.set_nodelay(true).ok();
                shared.converse(index, &mut stream).await;
            }
        });
        Ok(format!("tcp://{address}"))
    }

    /// Offers instrument `index` on a new pseudo-terminal, and returns its path.
    #[cfg(unix)]
    pub fn open_terminal(&self, index: usize) -> Result<String> {
        use serialport::SerialPort;
        let _inside = self.runtime.enter();
        let (mut ours, theirs) = tokio_serial::SerialStream::pair()
            .map_err(|cause| failure("open a pseudo-terminal", cause.into()))?;
        let path = theirs.name().unwrap_or_default();
        let (shared, port) = (self.shared.clone(), serialport::new(&path, 115_200));
        let occupant = shared.lab.borrow_mut().unit(index).is_busy().then(|| port.open());
        self.tasks.spawn_local(async move {
            // Holding the far end open keeps the terminal alive between clients.
            let _theirs = theirs;
            while shared.lab.borrow_mut().unit(index).is_busy() {
                sleep(POLL).await;
            }
            drop(occupant);
            loop {
                shared.converse(index, &mut ours).await;
                sleep(POLL).await;
            }
        });
        Ok(path)
    }

    #[cfg(not(unix))]
    pub fn open_terminal(&self, index: usize) -> Result<String> {
        self.listen(index, (std::net::Ipv4Addr::LOCALHOST, 0).into())
    }

    /// Serves until interrupted. Every change of an output goes to `log` as a line of CSV.
    pub fn run(self, log: &mut dyn Write, progress: &Progress) -> io::Result<()> {
        writeln!(log, "{}", Self::LOG_HEADER)?;
        self.tasks.block_on(&self.runtime, async {
            loop {
                let is_last = progress.is_interrupted();
                for (index, it) in self.shared.lab_now().take_samples() {
                    let (time_s, starts) = (it.time_us / 1e6, u8::from(it.starts));
                    writeln!(
                        log,
                        "{time_s:.9},{},{},{},{starts}",
                        index + 1,
                        it.channel + 1,
                        it.level
                    )?;
                }
                log.flush()?;
                if is_last {
                    return Ok(());
                }
                sleep(POLL).await;
            }
        })
    }
}

impl Shared {
    fn lab_now(&self) -> std::cell::RefMut<'_, SimulatedRig> {
        let mut lab = self.lab.borrow_mut();
        lab.advance(self.began.elapsed());
        lab
    }

    /// Serves one connection until either side ends it.
    async fn converse(&self, index: usize, stream: &mut (impl AsyncRead + AsyncWrite + Unpin)) {
        self.lab_now().unit(index).reconnect();
        let mut buffer = vec![0; 1 << 16];
        while !self.lab.borrow_mut().unit(index).hung_up {
            let count = match timeout(POLL, stream.read(&mut buffer)).await {
                Ok(Ok(0) | Err(_)) => break,
                Ok(Ok(count)) => count,
                Err(_quiet) => 0,
            };
            let reply = {
                let mut lab = self.lab_now();
                let unit = lab.unit(index);
                unit.receive(&buffer[..count]);
                unit.transmit()
            };
            if let Ok(Err(_closed)) = timeout(SEND_LIMIT, stream.write_all(&reply)).await {
                break;
            }
        }
        self.lab_now().unit(index).device.link_changed(false);
    }
}

fn failure(action: &str, cause: io::Error) -> Error {
    Error::instrument(format!("cannot {action}: {cause}"))
}
