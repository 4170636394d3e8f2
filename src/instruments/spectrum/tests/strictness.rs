//! The simulated card on its own: it must refuse what the manual forbids.

use crate::instruments::spectrum::simulator::{SimulatedCard, Transfer};

const UPLOAD: Transfer =
    Transfer { kind: 1000, direction: 0, notify: 0, address: 4096, offset: 0, bytes: 768 };

fn card() -> SimulatedCard {
    let mut card = SimulatedCard::new(&[]);
    card.open("/dev/spcm0").unwrap();
    card
}

/// Writes each register, and expects the error code after it.
#[track_caller]
fn write(card: &mut SimulatedCard, writes: &[(i32, i64, u32)]) {
    for &(register, value, code) in writes {
        let outcome = card.set(register, value, &mut [1; 384]);
        assert_eq!(outcome.err().unwrap_or(0), code, "{register} {value:#x}");
        card.take_error();
    }
}

#[test]
fn bad_values_and_orders_get_the_codes_of_the_manual() {
    let card = &mut card();
    write(card, &[(12345, 1, 0x100), (2000, 1, 0x10A), (30010, 79, 0x101), (11000, 7, 0x101)]);
    write(card, &[(349_910, 3, 0x101), (349_940, 352, 0x101), (349_940, 400, 0x101)]);
    write(card, &[(100, 0x5, 0x103), (9500, 0x40000, 0), (100, 0x4, 0x10B), (349_940, 384, 0)]);
    for (transfer, code) in [
        (Transfer { address: 2048, ..UPLOAD }, 0x101),
        (Transfer { direction: 1, ..UPLOAD }, 0x141),
    ] {
        assert_eq!(card.define(transfer), Err(code));
        assert_eq!(card.get(110), Err(0x10));
        assert_eq!(card.take_error().0, code);
    }
    card.define(UPLOAD).unwrap();
    write(card, &[(100, 0x30000, 0), (100, 0x30000, 0x103), (340_000, 0, 0x101)]);
    write(card, &[(340_000, 1 << 32, 0), (100, 0x1C, 0), (20000, 1 << 28, 0x120)]);
    write(card, &[(349_940, 384, 0x120), (349_920, 1, 0), (349_940, 384, 0), (100, 0x4000, 0x107)]);
    assert_eq!(card.open("/dev/spcm0"), Err(0xB));
}

#[test]
fn the_default_mask_triggers_at_once_and_the_end_flag_ends_the_rf() {
    let card = &mut card();
    card.played = Some(Vec::new());
    write(card, &[(9500, 0x40000, 0), (30091, 1, 0), (349_940, 640, 0)]);
    write(card, &[(340_000, 1 << 62 | 1 << 32 | 1 << 16, 0), (340_001, 1 << 63 | 2 << 32, 0)]);
    write(card, &[(100, 0xC, 0)]);
    card.advance(10.0);
    let played = card.played.take().unwrap();
    let story: Vec<_> = played.iter().map(|it| (it.start_us, it.samples.is_some())).collect();
    assert_eq!(story, [(0.0, true), (1.024, true), (3.072, false)]);
    assert_eq!(card.get(110), Ok(0x6));
}
