//! The simulated card as a stand-in for the maker's shared library, in real time.
//!
//! Build: `rustc --edition 2024 --crate-type cdylib -o DIR/libspcm_linux.so tests/fake_card/lib.rs`
//!
//! | Variable | Meaning |
//! |---|---|
//! | `FAKE_CARD_QUIRKS`, `FAKE_CARD_FAULTS` | Lists, separated by commas. |
//! | `FAKE_CARD_TRIGGER_MS` | An edge comes once the card has awaited it for this long. |
//! | `FAKE_CARD_LOG` | A directory. Closing writes `played.csv` and each segment's samples there. |

#![allow(dead_code, non_snake_case, unused_imports)]

#[path = "../../src/instruments/spectrum/simulator/mod.rs"]
mod card;
#[path = "../../src/instruments/simulator/fault.rs"]
mod fault;
#[path = "../../src/instruments/simulator/quirk.rs"]
mod quirk;

/// The paths by which the card's source names what it uses.
mod instruments {
    pub mod simulator {
        pub(crate) use crate::fault::{Fault, FaultKind};
        pub(crate) use crate::quirk::quirks;
    }
}

use std::ffi::{CStr, c_char, c_void};
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::time::Instant;

use card::{SimulatedCard, Transfer};

type Handle = *mut c_void;

const HANDLE: Handle = 0x5bc0 as Handle;
const BAD_HANDLE: u32 = 0x9;
const NO_REGISTER: u32 = 0x100;
const TOO_BIG: u32 = 0x109;

struct State {
    card: SimulatedCard,
    began: Instant,
    waiting_since_us: Option<f64>,
    /// The address and the number of samples of the transfer that has been defined.
    buffer: Option<(usize, usize)>,
}

fn list(variable: &str) -> Vec<String> {
    let text = std::env::var(variable).unwrap_or_default();
    text.split(',').filter(|it| !it.is_empty()).map(str::to_owned).collect()
}

/// The card, brought up to the present.
fn state() -> MutexGuard<'static, State> {
    static STATE: LazyLock<Mutex<State>> = LazyLock::new(|| {
        let mut card = SimulatedCard::new(&list("FAKE_CARD_QUIRKS"));
        card.played = Some(Vec::new());
        card.inject(&Vec::from_iter(list("FAKE_CARD_FAULTS").iter().map(|it| it.parse().unwrap())));
        Mutex::new(State { card, began: Instant::now(), waiting_since_us: None, buffer: None })
    });
    let mut state = STATE.lock().unwrap();
    let now_us = state.began.elapsed().as_secs_f64() * 1e6;
    state.card.advance(now_us);
    let since_us = state.card.awaits_trigger().then(|| state.waiting_since_us.unwrap_or(now_us));
    state.waiting_since_us = since_us;
    let wait_ms = list("FAKE_CARD_TRIGGER_MS").first().map(|it| it.parse::<f64>().unwrap());
    if since_us.zip(wait_ms).is_some_and(|(since_us, ms)| now_us >= since_us + ms * 1e3) {
        state.card.trigger();
        state.waiting_since_us = None;
    }
    state
}

fn call(handle: Handle, work: impl FnOnce(&mut State) -> Result<(), u32>) -> u32 {
    if handle == HANDLE { work(&mut state()).err().unwrap_or(0) } else { BAD_HANDLE }
}

/// Each line has a start and the number of a segment's file, or -1 for no RF.
fn write_log(card: &SimulatedCard, directory: &Path) -> std::io::Result<()> {
    let (mut lines, mut segments) = (String::from("start_us,segment\n"), Vec::new());
    for played in card.played.iter().flatten() {
        let number = played.samples.as_ref().map_or(-1, |samples| {
            let known = segments.iter().position(|it| Arc::ptr_eq(it, samples));
            segments.extend(known.is_none().then(|| samples.clone()));
            known.unwrap_or(segments.len() - 1) as isize
        });
        lines += &format!("{},{number}\n", played.start_us);
    }
    for (number, samples) in segments.iter().enumerate() {
        // SAFETY: any `i16` is two valid bytes.
        let bytes = unsafe { samples.align_to::<u8>().1 };
        std::fs::write(directory.join(format!("segment-{number}.i16")), bytes)?;
    }
    std::fs::write(directory.join("played.csv"), lines)
}

unsafe fn put<T>(out: *mut T, value: T) {
    if !out.is_null() {
        unsafe { out.write(value) }
    }
}

unsafe fn put_text(out: *mut c_void, size: usize, text: &str) {
    let bytes = text.bytes().take(size.saturating_sub(1)).chain([0]);
    for (n, byte) in bytes.enumerate().filter(|_| !out.is_null()) {
        unsafe { out.cast::<u8>().add(n).write(byte) }
    }
}

unsafe fn get<T>(handle: Handle, register: i32, out: *mut T, fit: fn(i64) -> Option<T>) -> u32 {
    // The library's version needs no card.
    if handle.is_null() && register == 1200 {
        unsafe { put(out, fit(card::LIBRARY_VERSION).unwrap()) };
        return 0;
    }
    call(handle, |it| Ok(unsafe { put(out, fit(it.card.get(register)?).ok_or(TOO_BIG)?) }))
}

unsafe fn error<T: Default>(register: *mut u32, value: *mut T, text: *mut c_void) -> u32 {
    let (code, message) = state().card.take_error();
    unsafe { (put(register, 0), put(value, T::default()), put_text(text, 200, &message)) };
    code
}

macro_rules! export {
    ($(fn $name:ident($($argument:tt: $type:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        #[unsafe(no_mangle)]
        #[allow(unused_unsafe)]
        unsafe extern "system" fn $name($($argument: $type),*) $(-> $result)? { unsafe { $body } }
    )*};
}

export! {
    fn spcm_hOpen(name: *const c_char) -> Handle {
        let opened = state().card.open(&CStr::from_ptr(name).to_string_lossy());
        if opened.is_ok() { HANDLE } else { std::ptr::null_mut() }
    }
    fn spcm_vClose(handle: Handle) {
        call(handle, |it| {
            it.card.close();
            list("FAKE_CARD_LOG").iter().for_each(|to| write_log(&it.card, to.as_ref()).unwrap());
            Ok(())
        });
    }
    fn spcm_dwSetParam_i64(handle: Handle, register: i32, value: i64) -> u32 {
        call(handle, |it| {
            let buffer = it.buffer.take_if(|_| register == 100 && value & 0x10000 != 0);
            let slice = |(at, length)| std::slice::from_raw_parts_mut(at as *mut i16, length);
            it.card.set(register, value, buffer.map(slice).unwrap_or_default())
        })
    }
    fn spcm_dwSetParam_i32(handle: Handle, register: i32, value: i32) -> u32 {
        spcm_dwSetParam_i64(handle, register, value.into())
    }
    fn spcm_dwSetParam_i64m(handle: Handle, register: i32, high: i32, low: u32) -> u32 {
        spcm_dwSetParam_i64(handle, register, i64::from(high) << 32 | i64::from(low))
    }
    fn spcm_dwSetParam_d64(handle: Handle, register: i32, value: f64) -> u32 {
        spcm_dwSetParam_i64(handle, register, value as i64)
    }
    fn spcm_dwSetParam_ptr(_: Handle, _: i32, _: *mut c_void, _: u64) -> u32 { NO_REGISTER }
    fn spcm_dwGetParam_i64(handle: Handle, register: i32, out: *mut i64) -> u32 {
        get(handle, register, out, Some)
    }
    fn spcm_dwGetParam_i32(handle: Handle, register: i32, out: *mut i32) -> u32 {
        get(handle, register, out, |it| it.try_into().ok())
    }
    fn spcm_dwGetParam_d64(handle: Handle, register: i32, out: *mut f64) -> u32 {
        get(handle, register, out, |it| Some(it as f64))
    }
    fn spcm_dwGetParam_ptr(handle: Handle, register: i32, out: *mut c_void, size: u64) -> u32 {
        let name = || put_text(out, size as usize, "M4i.6622-x8");
        call(handle, |_| (register == 2000).then(name).ok_or(NO_REGISTER))
    }
    fn spcm_dwDefTransfer_i64(
        handle: Handle, kind: u32, direction: u32, notify: u32, at: *mut c_void, offset: u64,
        bytes: u64
    ) -> u32 {
        call(handle, |it| {
            let address = at as usize;
            it.card.define(Transfer { kind, direction, notify, address, offset, bytes })?;
            it.buffer = Some((address, bytes as usize / 2));
            Ok(())
        })
    }
    fn spcm_dwInvalidateBuf(handle: Handle, _: u32) -> u32 {
        state().buffer = None;
        spcm_dwSetParam_i64(handle, 100, 0x40000)
    }
    fn spcm_dwGetErrorInfo_i32(_: Handle, at: *mut u32, value: *mut i32, text: *mut c_void) -> u32 {
        error(at, value, text)
    }
    fn spcm_dwGetErrorInfo_i64(_: Handle, at: *mut u32, value: *mut i64, text: *mut c_void) -> u32 {
        error(at, value, text)
    }
    fn spcm_dwGetErrorInfo_d64(_: Handle, at: *mut u32, value: *mut f64, text: *mut c_void) -> u32 {
        error(at, value, text)
    }
    fn spcm_dwGetContBuf_i64(handle: Handle, _: u32, at: *mut usize, bytes: *mut u64) -> u32 {
        (put(at, 0), put(bytes, 0));
        call(handle, |_| Ok(()))
    }
    // The real ones broadcast on the network, so a client that calls them has failed its test.
    fn spcm_dwDiscovery(_: *mut c_void, _: u32, _: u32, _: u32) -> u32 { std::process::abort() }
    fn spcm_dwSendIDNRequest(_: *mut c_void, _: u32, _: u32) -> u32 { std::process::abort() }
}
