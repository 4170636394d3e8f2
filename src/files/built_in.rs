//! The starter files that the program carries.

macro_rules! embed {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $path)))),*]
    };
}

/// Each file's path and content.
pub(crate) const FILES: &[(&str, &str)] = embed![
    // Calibrations
    "calibration/default.toml",
    // Hardware
    // Sequences
];

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::FILES;

    #[test]
    fn every_shipped_file_is_built_in() {
        for folder in ["calibration", "hardware", "sequences"] {
            let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
            for name in entries.map(|entry| entry.unwrap().file_name()) {
                let path = format!("{folder}/{}", name.display());
                let is_listed = FILES.iter().any(|(listed, _)| *listed == path);
                assert!(is_listed || !path.ends_with(".toml"), "add {path} to FILES");
            }
        }
    }
}
