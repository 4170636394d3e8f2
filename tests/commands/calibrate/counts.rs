use super::parameter;
use crate::support::{Lab, Outcome, shipped_text};

const HEADER: &str = "format,time_us,start_1,start_2,park_1,park_2,drive_1,drive_2,found_1,found_2";

fn refit(lab: &Lab, text: &str) -> Outcome {
    lab.write("counts.csv", text);
    lab.run(&["refit", "atoms", "counts.csv", "--preview", "--json"])
}

#[test]
fn a_stored_file_of_format_1_opens_also_as_a_spreadsheet_saves_it() {
    let lab = Lab::new();
    let stored = shipped_text("tests/fixtures/counts-format-1.csv");
    let plain = refit(&lab, &stored).expect(0).json();
    let (waist, sigma) = parameter(&plain, "waist");
    assert!((waist - 361.616e-9).abs() < 3.0 * sigma && sigma < 1e-9);

    let german = stored.replace(',', ";").replace('.', ",").replace('\n', "\r\n");
    let saved = refit(&lab, &format!("\u{feff}{german}")).expect(0).json();
    assert_eq!(saved["parameters"], plain["parameters"]);

    let one_shot_a_row = stored.lines().skip(1).map(|line| {
        let (row, shots) = line.rsplit_once(',').unwrap();
        format!("{row}\n").repeat(shots.parse().unwrap())
    });
    let raw = refit(&lab, &format!("{HEADER}\n{}", one_shot_a_row.collect::<String>()));
    assert_eq!(raw.expect(0).json()["parameters"], plain["parameters"]);
}

#[test]
fn faulty_rows_are_refused_by_name() {
    let lab = Lab::new();
    for (row, complaint) in [
        ("2,900,0,1,0.3,0.28,0.29,0.29,1,0,5", "format 2"),
        ("1,-900,0,1,0.3,0.28,0.29,0.29,1,0,5", "`time_us` is -900"),
        ("1,900,0,4,0.3,0.28,0.29,0.29,1,0,5", "4 atoms"),
        ("1,900,0,1,0.3,0.28,4750,4750,1,0,5", "`drive_1` is 4750"),
        ("1,900,0,1,0.3,0.28,0.29,0.29,1,0,0.5", "`shots` is 0.5"),
        ("1,900,0,1,0.3,0.28,0.29,0.29,0,0,5", "no shot ended"),
        ("1,900,0,1,0.3,0.28,0.9,0.29,1,0,5", "outside the curve"),
        ("1,900,0,1,0.4,0.1,0.29,0.29,1,0,5", "past the gap"),
    ] {
        refit(&lab, &format!("{HEADER},shots\n{row}\n{row}\n")).expect(2).complains(complaint);
    }
    let row = "1,900,0,1,0.3,0.28,0.29,0.29,1,0,5";
    refit(&lab, &format!("{HEADER},count\n{row}\n{row}\n")).expect(2).complains("`shots`");
}
