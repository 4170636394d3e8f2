//! Writes a fit's changes into a calibration file, in that file's own layout and encoding.

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::Note;
use super::entries::{self, MARK};
use super::patch::Patch;
use crate::base::disk::text;
use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::calibration::fit::Change;
use crate::config::calibration;

/// `source` with the `changes` made and noted at its end. The result is known to load.
pub(crate) fn edited(source: &Source, changes: &[Change], note: &Note) -> Result<Source> {
    let text = source.text.replace("\r\n", "\n");
    let mut patch = Patch { text };
    for change in changes {
        let entry = entries::write(&mut patch, change).ok_or_else(|| {
            Error::input(format!("cannot place the new values in {}", source.origin))
                .with_help("write its tables with [headings], as `calc-hw init` does")
        })?;
        note_origin(&mut patch.text, &entry, note);
    }
    let new = Source::new(source.origin.clone(), encoded_like(&source.bytes, &patch.text))?;
    calibration::parse(&new).map_err(|error| error.within("the fit gives no valid calibration"))?;
    Ok(new)
}

/// Keeps one line for each entry at the end of the file; the history has the earlier ones.
fn note_origin(text: &mut String, entry: &str, note: &Note) {
    let start = format!("{MARK}{entry} on ");
    *text = text.split_inclusive('\n').filter(|line| !line.starts_with(&start)).collect();
    if !text.ends_with('\n') {
        text.push('\n');
    }
    if !text.lines().last().is_some_and(|line| line.is_empty() || line.starts_with(MARK)) {
        text.push('\n');
    }
    let files =
        note.data.iter().map(|data| format!(", from {} (sha256 {})", data.file, data.sha256));
    let line = format!("{start}{} by {}{}", note.date, note.action, files.collect::<String>());
    text.extend(line.chars().map(|c| if c.is_control() { '?' } else { c }));
    text.push('\n');
}

/// `text` with the encoding, byte-order mark and line ends of `original`.
fn encoded_like(original: &[u8], text: &str) -> Vec<u8> {
    let encoding = text::encoding(original);
    let (old, _) = encoding.decode_without_bom_handling(original);
    let line_end = match (old.contains("\r\n"), old.contains('\r')) {
        (true, _) => "\r\n",
        (false, true) => "\r",
        (false, false) => "\n",
    };
    let mark = if old.starts_with('\u{feff}') { "\u{feff}" } else { "" };
    let text = format!("{mark}{}", text.replace('\n', line_end));
    if encoding == UTF_16LE {
        text.encode_utf16().flat_map(u16::to_le_bytes).collect()
    } else if encoding == UTF_16BE {
        text.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else {
        encoding.encode(&text).0.into_owned()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::base::source::Origin;
    use crate::base::units::BOHR_RADIUS_M;
    use crate::calibration::fit::Fit;
    use crate::calibration::history::differences;
    use crate::physics::lab::ErrorSource::{Balance, Depth, Separation, Slope, Waist};
    use crate::physics::lab::{IntensityNoise, Uncertainty};
    use crate::physics::trap::Curve;

    const HEAD: &str = "atom = { species = 'Rb87', scattering_length = '100 a0' } # Größe\n\
        trap.model = '1d'\ntrap.depth = '70 kHz'\ntrap.separation = '500 nm'\n\
        trap.Waist = '358 nm'       # by knife edge\ntrap.transverse = ['20 kHz', '20 kHz']\n";
    const TWEEZERS: [&str; 4] = [
        "[[tweezer]]\ncurve.drive = [0, # dark\n 0.5]\nfull_depth = '112 kHz'\ncurve.intensity = [0, 1]\n",
        "[[tweezer]]\n  curve = { saturation = 0.5 } # dark\n  full_depth = '112 kHz'\n",
        "[[tweezer]]\nfull_depth = '112 kHz'\n[tweezer.curve] # dark\nsaturation = 0.5",
        "tweezer = [{ full_depth = '1 MHz', curve.saturation = 0.5 }, # dark\n\
         { full_depth = '1 MHz', curve = { drive = [0, 1], intensity = [0, 1] } }]\n",
    ];

    fn note() -> Note {
        Note::now("refit", Vec::new(), Value::Null)
    }

    #[test]
    fn every_change_lands_in_every_layout_and_keeps_the_comments() {
        let curves = [
            Curve::sin_squared(0.625, Some([0.125, 0.5])).unwrap(),
            Curve::through(&[0.0, 0.25, 0.75], &[0.0, 0.5, 1.0]).unwrap(),
        ];
        for (tweezers, curve) in TWEEZERS.iter().flat_map(|t| curves.iter().map(move |c| (t, c))) {
            let second = if tweezers.starts_with("[[") { tweezers } else { "" };
            let source = Source::of_text(&format!("{HEAD}{tweezers}\n{second}"));
            let changes = vec![
                Change::Curve { tweezer: 0, curve: curve.clone() },
                Change::Waist { metres: 360.5e-9 },
                Change::ScatteringLength { metres: 95.0 * BOHR_RADIUS_M },
                Change::Delay { tweezer: 1, seconds: 1.5e-6 },
                Change::FullDepth { tweezer: 1, hz: 113e3 },
                Change::Curve { tweezer: 1, curve: curve.clone() },
                Change::Uncertainty(
                    Uncertainty::default().with(Balance, 1e-4).with(Slope, 0.02).into(),
                ),
            ];
            let new = edited(&source, &changes, &note()).unwrap();
            let wanted = Fit { changes: changes.clone(), ..Fit::default() }
                .applied_to(&calibration::parse(&source).unwrap());
            assert_eq!(
                differences(&wanted, &calibration::parse(&new).unwrap()),
                [],
                "{}",
                new.text
            );
            assert!(
                new.text.contains("trap.Waist = \"360.5 nm\"     # by knife edge"),
                "{}",
                new.text
            );
            assert_eq!(
                new.text.matches("# dark").count(),
                source.text.matches("# dark").count(),
                "{}",
                new.text
            );
            let again = edited(&new, &changes, &note()).unwrap();
            assert_eq!(again.text.lines().count(), new.text.lines().count(), "{}", again.text);
        }
    }

    #[test]
    fn the_labs_errors_are_set_and_cleared_in_every_layout() {
        let layouts = [
            ("", ""),
            (
                "Simulated = true\nnoise.depth = 0.1\nloss = { lifetime = '1 s', ground_state = 0.5 }\n\
              uncertainty = { correlation = { depth.waist = 0.5 }, waist = 0.1, depth = 0.1 }\n",
                "",
            ),
            (
                "",
                "[uncertainty]\nwaist = 0.1\ndepth = 0.1\n[uncertainty.correlation] # old\n\
              depth.waist = 0.5\n[uncertainty.correlation.slope]\nwaist = 0.1\n[noise]\n[loss]\nlifetime = '1 s'",
            ),
        ];
        let mut correlated = Uncertainty::default();
        for source in [Balance, Waist, Depth, Separation] {
            correlated[source] = 0.012;
        }
        correlated.correlate(Waist, Depth, -0.999_95);
        correlated.correlate(Balance, Separation, 0.25);
        let set = vec![
            Change::Simulated(true),
            Change::Separation { metres: 510e-9 },
            Change::ThreeBodyShift { hz: -12.5 },
            Change::DeflectorPosition { metres_per_hz: 104.5e-15 },
            Change::CrossCompression { factor: 0.75 },
            Change::BalanceNoise { rms: 1e-3 },
            Change::DepthNoise { rms: 3e-3 },
            Change::IntensityNoise(IntensityNoise::Spectrum(vec![(0.01, 1e-6), (2e4, 1e-12)])),
            Change::Uncertainty(correlated.into()),
        ];
        let cleared = vec![
            Change::Simulated(false),
            Change::IntensityNoise(IntensityNoise::White(1e-12)),
            Change::Uncertainty(Uncertainty::default().with(Waist, 0.1).into()),
        ];
        for (first, last) in layouts {
            let mut source = Source::of_text(&format!("{first}{HEAD}{0}{0}{last}", TWEEZERS[0]));
            for changes in [&set, &cleared] {
                let old = calibration::parse(&source).unwrap();
                let wanted = Fit { changes: changes.clone(), ..Fit::default() }.applied_to(&old);
                source = edited(&source, changes, &note()).unwrap();
                let new = calibration::parse(&source).unwrap();
                assert_eq!(differences(&wanted, &new), [], "{}", source.text);
                assert_eq!(
                    (new.uncertainty, new.is_simulated),
                    (wanted.uncertainty, wanted.is_simulated)
                );
                assert!(differences(&old, &new).len() >= changes.len(), "{}", source.text);
            }
        }
    }

    #[test]
    fn the_encoding_and_the_line_ends_stay() {
        let text = format!("{HEAD}{0}{0}", TWEEZERS[0]).replace('\n', "\r\n");
        let encoders: [fn(&str) -> Vec<u8>; 3] = [
            |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            |text| format!("\u{feff}{text}").into_bytes(),
            |text| encoding_rs::WINDOWS_1252.encode(text).0.into_owned(),
        ];
        for encode in encoders {
            let source = Source::new(Origin::File("lab.toml".into()), encode(&text)).unwrap();
            let new = edited(&source, &[Change::Waist { metres: 359e-9 }], &note()).unwrap();
            assert!(new.bytes.starts_with(&encode(&text.replace("'358 nm'", "\"359 nm\""))));
        }
    }
}
