//! Keeps two copies of the program on one computer from driving one network instrument.
//!
//! A serial port needs none of this, since it is opened for exclusive use.

use std::fs::{File, TryLockError};
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

/// The claim on an address. The system releases it when the process ends, however it ends.
pub(super) struct Lock {
    _file: File,
}

impl Lock {
    /// `None` if another process holds the address.
    pub fn take(address: SocketAddr) -> io::Result<Option<Self>> {
        let host = address.ip().to_canonical().to_string().replace(':', "_");
        let path = shared_directory().join(format!("calc-hw-{host}-{}.lock", address.port()));
        // Reading is enough to lock a file, so one that another user made serves too.
        let file = File::create_new(&path).or_else(|_| open_existing(&path))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { _file: file })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(cause)) => Err(cause),
        }
    }
}

/// Anybody may have put anything at the path, and opening a FIFO would wait for ever.
fn open_existing(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    {
        use rustix::fs::OFlags;
        let flags = (OFlags::NONBLOCK | OFlags::NOFOLLOW).bits() as i32;
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, flags);
    }
    let file = options.read(true).open(path)?;
    match file.metadata()?.is_file() {
        true => Ok(file),
        false => Err(io::Error::other(format!("{} is not a plain file", path.display()))),
    }
}

/// The same place for every user, which the usual temporary directory need not be.
fn shared_directory() -> PathBuf {
    let shared = if cfg!(windows) { std::env::var_os("ProgramData") } else { Some("/tmp".into()) };
    shared.map(PathBuf::from).filter(|path| path.is_dir()).unwrap_or_else(std::env::temp_dir)
}
