mod formats;
mod layouts;

use std::io::Cursor;

use rand::{RngExt, SeedableRng};

use super::*;
use layouts::LAYOUTS;

fn table(bytes: impl Into<Vec<u8>>) -> Result<Table> {
    let path = Path::new("data.csv");
    Table::from_body(path, Body::new(path, Cursor::new(bytes.into()), 0, Part::default())?)
}

/// The two columns in their base units.
fn read(table: Table, choices: [&str; 2]) -> Result<[Vec<f64>; 2]> {
    let columns = [table.column(choices[0])?, table.column(choices[1])?];
    let values = table.read(&columns.each_ref(), &Progress::default())?.values;
    let scale = |i: usize| columns[i].unit.map_or(1.0, |unit| unit.scale);
    Ok([0, 1].map(|i| values[i].iter().map(|value| value * scale(i)).collect()))
}

/// `head`, then eight rows made from the pattern `row`.
///
/// `{i}` counts, `{x}` is −1 + i/4 and `{y}` is 1.5 i; `{X}` and `{Y}` have decimal commas.
fn file(head: &str, row: &str) -> String {
    let line = |i: u32| {
        let (x, y) =
            (format!("{:.2}", f64::from(i) / 4.0 - 1.0), format!("{:.1}", 1.5 * f64::from(i)));
        let row = row.replace("{X}", &x.replace('.', ",")).replace("{Y}", &y.replace('.', ","));
        row.replace("{i}", &i.to_string()).replace("{x}", &x).replace("{y}", &y) + "\n"
    };
    head.to_owned() + &(0..8).map(line).collect::<String>()
}

#[track_caller]
fn assert_reads(bytes: impl Into<Vec<u8>>, choices: [&str; 2], scales: [f64; 2]) {
    let bytes = bytes.into();
    let shown = String::from_utf8_lossy(&bytes).into_owned();
    let [x, y] = table(bytes)
        .and_then(|table| read(table, choices))
        .unwrap_or_else(|error| panic!("{error}\n{shown}"));
    let right = |i: usize| {
        (x[i] / scales[0] + 1.0 - i as f64 / 4.0).abs() < 1e-9
            && (y[i] / scales[1] - 1.5 * i as f64).abs() < 1e-9
    };
    assert!(x.len() == 8 && (0..8).all(right), "{x:?} {y:?}\n{shown}");
}

#[test]
fn every_layout_gives_the_same_numbers() {
    for &(head, row, choices, scales) in LAYOUTS {
        assert_reads(file(head, row), choices, scales);
    }
}

#[test]
fn settings_beside_the_data_are_not_data() {
    let settings = [
        "Record Length,8.0e+00,",
        "Sample Interval,2.5e-01,",
        "Trigger Point,4,",
        ",,",
        "Source,CH1,",
        "Vertical Units,mV,",
        "Horizontal Units,ms,",
        ",,",
    ];
    let rows = file("", "  {x},   {y},");
    let text: String = settings
        .iter()
        .zip(rows.lines())
        .map(|(left, right)| format!("{left},{right}\n"))
        .collect();
    assert_eq!(table(text.clone()).unwrap().columns().len(), 2);
    assert_reads(text.clone(), ["4", "CH1"], [1e-3, 1e-3]);
    let two_channels = text.lines().map(|line| format!("{line},{}\n", line.replace("CH1", "CH2")));
    assert_reads(two_channels.collect::<String>(), ["10", "CH2"], [1e-3, 1e-3]);
}

#[test]
fn a_table_may_run_along_its_rows() {
    let [x, y] = ["{x}", "{y}"].map(|row| file("", row).trim().replace('\n', ","));
    assert_reads(format!("{x}\n{y}\n"), ["1", "2"], [1.0; 2]);
    assert_reads(format!("U (mV),{x}\nP (uW),{y}\n"), ["U", "P"], [1e-3, 1e-6]);
}

#[test]
fn changes_of_range_and_remarks_leave_the_numbers_alone() {
    let ranged = file("x,y,unit\n", "{x},{y},uW").replace("7.5,uW", "0.0075,mW");
    assert_reads(ranged, ["x", "y"], [1.0, 1e-6]);
    for (row, remark) in [("{x},{y}", "7.5,,wavelength,852"), ("{x} {y}", "7.5 turned mirror 2")] {
        assert_reads(file("", row).replace("7.5", remark), ["1", "2"], [1.0; 2]);
    }
}

#[test]
fn every_encoding_and_line_end_gives_the_same_numbers() {
    for end in ["\n", "\r\n", "\r", "\r\r\n"] {
        let text = file("Größe\nU (mV);P (µW)\n", "{X};{Y}").replace('\n', end);
        let marked = format!("\u{feff}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        ] {
            assert_reads(bytes, ["U", "P"], [1e-3, 1e-6]);
        }
    }
}

#[test]
fn gaps_titles_repeated_headers_and_footers_are_passed_over() {
    let clean = file("x,y\n", "{x},{y}");
    for extra in ["0.1,", "0.1,NaN", "0.1,9.9e37", ",,", "second sweep", "x,y", "# note"] {
        for before in ["-1.00,0.0", "0.25,7.5"] {
            assert_reads(
                clean.replace(before, &format!("{extra}\n{before}")),
                ["x", "y"],
                [1.0; 2],
            );
        }
    }
    for footer in ["Mean,5.25\nEnd of file", "1.0,1.2e", "\u{1a}"] {
        assert_reads(format!("{clean}{footer}"), ["x", "y"], [1.0; 2]);
    }
}

#[test]
fn names_may_be_numbers_or_have_a_remark_in_brackets() {
    assert_reads(file("# amp,,780,1064\n", "{x},9,{y},1"), ["amp", "780"], [1.0; 2]);
    assert_reads(
        file("% Time (s), Channel A (Input 1) (mV)\n", "{x}, {y}"),
        ["time", "Channel A"],
        [1.0, 1e-3],
    );
    assert_reads(
        file("U （mV）,P (µW)\nmV,-\n", "{x},{y}").replace("0.0\n", "０．０\n"),
        ["U", "P"],
        [1e-3, 1e-6],
    );
}

#[test]
fn a_dated_table_keeps_its_first_row_and_not_its_total() {
    let text = file("date,x,y\n", "2025-03-01,{x},{y}");
    assert_reads(text.clone() + "Total,-1.0,42.0\n", ["x", "y"], [1.0; 2]);
    let error = read(table(text.replace("-1.00", "about -1.00")).unwrap(), ["x", "y"]).unwrap_err();
    assert!(error.to_string().contains("line 2"), "{error}");
}

#[test]
fn damage_within_the_data_is_an_error_at_its_line() {
    for (good, bad, line) in [
        ("0.25,7.5", "0.25,7.S", 7),
        ("0.25,7.5", "0,25,7,5", 7),
        ("0.25,7.5", "time,volts", 7),
        ("-1.00,0.0", "-1.00,O.0", 2),
        ("-1.00,0.0", "about -1.00,0.0", 2),
    ] {
        let text = file("x,y\n", "{x},{y}").replace(good, bad);
        let error = read(table(text).unwrap(), ["1", "2"]).unwrap_err().to_string();
        assert!(error.starts_with(&format!("data.csv: line {line}: ")), "{error}");
    }
}

#[test]
fn rows_are_filtered_by_a_number_or_by_text() {
    let text = file("beam,f (MHz),x,y\n", "left,75.0,{x},{y}\nright,80.0,9,9");
    for (column, value) in
        [("f", "75"), ("2", "75 MHz"), ("f", "0.075 GHz"), ("Beam", "LEFT"), ("1", "left")]
    {
        let mut table = table(text.clone()).unwrap();
        table.filter(column, value).unwrap();
        assert_eq!(read(table, ["x", "y"]).unwrap()[1], [0.0, 1.5, 3.0, 4.5, 6.0, 7.5, 9.0, 10.5]);
    }
}

#[test]
fn the_checksum_is_of_the_whole_file() {
    let text = "1.5,2.5\n".repeat(100_000);
    let table = table(text.clone()).unwrap();
    let column = table.column("2").unwrap();
    let file = table.read(&[&column], &Progress::default()).unwrap().file;
    assert_eq!((file.rows, file.sha256), (100_000, crate::base::disk::checksum(text.as_bytes())));
}

/// Set `CALC_HW_FUZZ_ROUNDS` for a longer search.
#[test]
fn mangled_files_give_finite_numbers_or_an_error() {
    let rounds = std::env::var("CALC_HW_FUZZ_ROUNDS").map_or(1500, |text| text.parse().unwrap());
    let pieces = [
        "\"",
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\r",
        "#",
        "%",
        "(",
        "]",
        "=",
        "µ",
        "−",
        "1e37",
        "0x",
        "e",
        ".",
        "\0",
        "dt,1e-300\n",
        "±",
        "\t\t",
        ",mW",
        "0,1\n",
        "1,2,3,4,5,6,7,8,",
        " V",
    ];
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for round in 0..rounds {
        let (head, row, ..) = LAYOUTS[round % LAYOUTS.len()];
        let mut bytes = file(head, row).into_bytes();
        for _ in 0..random.random_range(1..12) {
            let start = random.random_range(0..=bytes.len());
            let end = bytes.len().min(start + random.random_range(0..4usize).pow(3));
            let piece = pieces.get(random.random_range(0..pieces.len() + 2));
            bytes.splice(
                start..end,
                piece.map_or(vec![random.random()], |piece| piece.as_bytes().to_vec()),
            );
        }
        let Ok(table) = table(bytes.clone()) else { continue };
        let columns = table.columns().to_vec();
        if let Ok(Readings { values, file }) =
            table.read(&columns.iter().collect::<Vec<_>>(), &Progress::default())
        {
            let sound = |column: &Vec<f64>| {
                column.len() == file.rows && column.iter().all(|v| v.is_finite())
            };
            assert!(values.iter().all(sound), "{bytes:?}");
        }
    }
}
