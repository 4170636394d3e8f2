//! Arrays and workbooks, sound and damaged.

use std::io::Write;

use super::*;

macro_rules! saved {
    ($name:literal) => {
        include_bytes!(concat!("../../../../tests/commands/refit/saved/", $name)).as_slice()
    };
}

#[test]
fn json_is_read_in_every_usual_form() {
    let list = |row: &str| file("", row).trim().replace('\n', ", ");
    let (x, y) = (list("{x}"), list("{y}"));
    for text in [
        format!(r#"{{"gain": 10, "x": [{x}], "y_mW": [{y}]}}"#),
        format!(r#"{{"run": {{"x": [{x}, NaN], "y": {{"unit": "mW", "values": [{y}, 1]}}}}}}"#),
        format!(r#"{{"x": [{x}], "y": [{y}], "units": {{"y": "mW"}}}}"#),
        format!("[{}]", list(r#"{"x": {x}, "beam": "a\tb", "y_mW": "{y}"}"#)),
        file("", r#"{"x": {x}, "y_mW": {y}}"#),
        format!(r#"[["x", "y_mW"], {}]"#, list("[{x}, {y}]")),
        format!(r#"{{"columns": ["x", "y_mW"], "index": [0], "data": [{}]}}"#, list("[{x}, {y}]")),
        format!(r#"{{"x": {{{}}}, "y_mW": {{{}}}}}"#, list(r#""{i}": {x}"#), list(r#""{i}": {y}"#)),
    ] {
        assert_reads(text, ["x", "y"], [1.0, 1e-3]);
    }
    assert_reads(format!(r#"{{"t0": -1, "dt": 0.25, "y": [{y}]}}"#), ["time", "y"], [1.0; 2]);
    for text in [
        format!("[[{x}], [{y}]]"),
        format!("[{}]", list("[{x}, {y}]")),
        file("{\"gain\": 10}\n", "{x} {y}"),
    ] {
        assert_reads(text, ["1", "2"], [1.0; 2]);
    }
}

#[test]
fn what_would_unpack_past_the_limit_is_refused() {
    let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&[14, 0, 0, 0, 0, 0, 0, 0x7f]).unwrap();
    let packed = packed.finish().unwrap();
    let matlab =
        [&saved!("plain.mat")[..128], &[15, 0, 0, 0, packed.len() as u8, 0, 0, 0], &packed]
            .concat();
    let numpy = String::from_utf8_lossy(&saved!("columns.npy")[10..128])
        .replace("(21, 2), }         ", "(21000000000, 2), }");
    let numpy = [&saved!("columns.npy")[..10], numpy.as_bytes()].concat();
    // The unpacked size of the archive's last entry, as its directory states it.
    let mut archive = saved!("book.xlsx").to_vec();
    let entry = archive.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
    archive[entry + 27] = 0x7f;
    for bytes in [matlab, numpy, archive] {
        let error = table(bytes).err().unwrap().to_string();
        assert!(error.contains("at most 1 GiB"), "{error}");
    }
}

#[test]
fn damaged_files_give_finite_numbers_or_an_error() {
    let files = [
        saved!("rows.npy"),
        saved!("records.npy"),
        saved!("named.npz"),
        saved!("plain.mat"),
        saved!("struct.mat"),
        saved!("book.xlsx"),
    ];
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut read = 0;
    for round in 0..900 {
        let mut bytes = files[round % files.len()].to_vec();
        for _ in 0..random.random_range(1..4) {
            let at = random.random_range(4..bytes.len());
            bytes[at] = [0, 0xff, b'9', random.random()][random.random_range(0..4usize)];
        }
        bytes.truncate(random.random_range(0..8 * bytes.len()));
        let Ok(table) = table(bytes) else { continue };
        let columns = table.columns().to_vec();
        if let Ok(readings) = table.read(&columns.iter().collect::<Vec<_>>(), &Progress::default())
        {
            assert!(readings.values.iter().flatten().all(|value| value.is_finite()), "{round}");
            read += 1;
        }
    }
    assert!((100..800).contains(&read), "{read}");
}
