//! The maker's library, loaded at run time. This is the only module with `unsafe` code.
//!
//! The functions that search the network for cards are never looked up.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_void};
use std::ptr::null_mut;

use super::calls::{CHUNK, Calls, Direction, Failure};
use super::registers::{COMMAND, command};
use crate::base::error::{Error, Result};

const NAME: &str = if cfg!(windows) { "spcm_win64.dll" } else { "libspcm_linux.so" };
/// The kind of transfer that carries samples.
const DATA: u32 = 1000;
const PAGE_SAMPLES: usize = 2048;

type Handle = *mut c_void;

/// The card corrupts data whose buffer is not aligned like this.
#[derive(Clone)]
#[repr(C, align(4096))]
struct Page([i16; PAGE_SAMPLES]);

/// The library's functions, and the card that was opened with them.
pub(super) struct Library {
    open: unsafe extern "system" fn(*const c_char) -> Handle,
    close: unsafe extern "system" fn(Handle),
    set: unsafe extern "system" fn(Handle, i32, i64) -> u32,
    get: unsafe extern "system" fn(Handle, i32, *mut i64) -> u32,
    define: unsafe extern "system" fn(Handle, u32, u32, u32, *mut c_void, u64, u64) -> u32,
    invalidate: unsafe extern "system" fn(Handle, u32) -> u32,
    error: unsafe extern "system" fn(Handle, *mut u32, *mut i32, *mut c_char) -> u32,
    /// Null until the card is open, which the library answers with an error.
    handle: Handle,
    /// Lives until the card is closed, since a transfer that failed may still be using it.
    buffer: Vec<Page>,
}

impl Library {
    pub fn load() -> Result<Self> {
        Self::try_load().map_err(|cause| {
            let detail = std::error::Error::source(&cause).unwrap_or(&cause).to_string();
            let path = if cfg!(windows) { "PATH" } else { "LD_LIBRARY_PATH" };
            Error::instrument(format!("cannot load the card's library {NAME}: {detail}"))
                .with_help(format!(
                    "install Spectrum Instrumentation's driver, or add the library's folder to \
                     {path}; --dry-run and `compile` need no library"
                ))
                .caused_by(cause)
        })
    }

    fn try_load() -> std::result::Result<Self, libloading::Error> {
        // SAFETY: a library of this name is the maker's, whose header declares these functions so.
        // It is never unloaded, so the pointers stay valid, and so do any threads of its own.
        unsafe {
            let library = std::mem::ManuallyDrop::new(libloading::Library::new(NAME)?);
            Ok(Self {
                open: *library.get("spcm_hOpen")?,
                close: *library.get("spcm_vClose")?,
                set: *library.get("spcm_dwSetParam_i64")?,
                get: *library.get("spcm_dwGetParam_i64")?,
                define: *library.get("spcm_dwDefTransfer_i64")?,
                invalidate: *library.get("spcm_dwInvalidateBuf")?,
                error: *library.get("spcm_dwGetErrorInfo_i32")?,
                handle: null_mut(),
                buffer: vec![Page([0; PAGE_SAMPLES]); CHUNK / PAGE_SAMPLES],
            })
        }
    }

    /// Reads the last error, which also unlocks the library.
    fn last_error(&self) -> Failure {
        let (mut register, mut value, mut text) = (0, 0, [0_u8; 256]);
        // SAFETY: the text has at most 200 bytes, and a null handle asks about a failed opening.
        let code = unsafe {
            (self.error)(self.handle, &mut register, &mut value, text.as_mut_ptr().cast())
        };
        let text = text.split(|&byte| byte == 0).next().unwrap_or_default();
        Failure { code, text: String::from_utf8_lossy(text).into_owned() }
    }

    fn checked(&self, code: u32) -> std::result::Result<(), Failure> {
        if code == 0 { Ok(()) } else { Err(Failure { code, ..self.last_error() }) }
    }
}

impl Calls for Library {
    fn open(&mut self, name: &str) -> std::result::Result<(), Failure> {
        let name = CString::new(name).unwrap_or_default();
        // SAFETY: the name ends with a zero, and outlives the call.
        self.handle = unsafe { (self.open)(name.as_ptr()) };
        if self.handle.is_null() { Err(self.last_error()) } else { Ok(()) }
    }

    fn set(&mut self, register: i32, value: i64) -> std::result::Result<(), Failure> {
        // SAFETY: the only memory that a command can reach is `buffer`.
        self.checked(unsafe { (self.set)(self.handle, register, value) })
    }

    fn get(&mut self, register: i32) -> std::result::Result<i64, Failure> {
        let mut value = 0;
        // SAFETY: `value` outlives the call.
        self.checked(unsafe { (self.get)(self.handle, register, &mut value) })?;
        Ok(value)
    }

    fn transfer(
        &mut self,
        direction: Direction,
        offset: u64,
        samples: &mut [i16],
    ) -> std::result::Result<(), Failure> {
        assert!(samples.len() <= CHUNK);
        for (page, part) in self.buffer.iter_mut().zip(samples.chunks(PAGE_SAMPLES)) {
            page.0[..part.len()].copy_from_slice(part);
        }
        let (start, bytes) = (self.buffer.as_mut_ptr().cast(), size_of_val(samples) as u64);
        // SAFETY: the buffer holds that many bytes, and neither moves nor ends before the closing.
        let defined =
            unsafe { (self.define)(self.handle, DATA, direction as u32, 0, start, offset, bytes) };
        self.checked(defined)?;
        if let Err(failure) = self.set(COMMAND.number, command::START_DMA | command::AWAIT_DMA) {
            self.set(COMMAND.number, command::STOP_DMA).ok();
            // SAFETY: this only makes the library forget the buffer.
            self.checked(unsafe { (self.invalidate)(self.handle, DATA) }).ok();
            return Err(failure);
        }
        if direction == Direction::FromCard {
            for (page, part) in self.buffer.iter().zip(samples.chunks_mut(PAGE_SAMPLES)) {
                part.copy_from_slice(&page.0[..part.len()]);
            }
        }
        Ok(())
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        if !self.handle.is_null() {
            // SAFETY: the handle is open, and is not used again.
            unsafe { (self.close)(self.handle) }
        }
    }
}
