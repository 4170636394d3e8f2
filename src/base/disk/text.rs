//! Turns the bytes that editors and spreadsheets save into text.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::base::error::{Error, Result};

/// How much of a file the guess of its code page looks at.
const SAMPLE_BYTES: usize = 1 << 16;

/// The encoding of a file that starts with `head`, which may end within a character.
pub(crate) fn encoding(head: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(head) {
        return marked;
    }
    // In UTF-16, most characters of these files have a zero high byte.
    let sample = &head[..head.len().min(SAMPLE_BYTES)];
    let zeros = |start| sample.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    match (4 * zeros(0) > sample.len(), 4 * zeros(1) > sample.len()) {
        (false, true) => return UTF_16LE,
        (true, false) => return UTF_16BE,
        _ => {}
    }
    let Some(fault) = std::str::from_utf8(head).err().filter(|e| e.error_len().is_some()) else {
        return UTF_8;
    };
    // A stray byte does not make another encoding of a text that is plainly UTF-8.
    let (mut sound, mut stray) = (0, 0);
    for chunk in head.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    if sound > 3 * stray {
        return UTF_8;
    }
    // A lone µ, ° or ± gives a statistical guess too little to go on.
    if head.iter().all(|byte| byte.is_ascii() || b"\xb0\xb1\xb2\xb5\xa0".contains(byte)) {
        return encoding_rs::WINDOWS_1252;
    }
    let telling = &head[fault.valid_up_to().saturating_sub(16)..];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&telling[..telling.len().min(SAMPLE_BYTES)], false);
    detector.guess(None, Utf8Detection::Deny)
}

/// The text without its byte-order mark. CRLF is kept, so that a file can be written back as
/// it was; a lone CR becomes LF.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let (text, ..) = encoding(bytes).decode(bytes);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\0') {
        return Err(Error::input("this is not a text file").with_help("save it as UTF-8 text"));
    }
    let lines: Vec<String> = text.split("\r\n").map(|line| line.replace('\r', "\n")).collect();
    Ok(lines.join("\r\n"))
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "# Größe\r\nrise_time = \"0.5 µs\"\r\n";
        let marked = format!("\u{feff}{text}");
        for bytes in [
            marked.as_bytes().to_vec(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&bytes).unwrap(), text, "{bytes:?}");
        }
        assert_eq!(decode(b"a = \"1 \xb5s\"\rb = 2").unwrap(), "a = \"1 µs\"\nb = 2");
    }

    #[test]
    fn a_stray_byte_spoils_only_itself() {
        let bytes = ["Größe ± 1 µs ".as_bytes(), b"\xeb."].concat();
        assert_eq!(decode(&bytes).unwrap(), "Größe ± 1 µs \u{fffd}.");
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(decode(b"PK\x03\x04\x14\0\0\0\x08\0 a spreadsheet").is_err());
    }
}
