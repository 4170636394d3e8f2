//! `compile`.

use super::{TRANSFER, dry_run, lab, number, table};

fn compile<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&["compile", "sequence.toml", "--out", "out"], more].concat()
}

#[test]
fn the_script_holds_the_rows_that_a_run_sends() {
    let lab = lab(TRANSFER);
    lab.json(&compile(&[]));
    lab.json(&dry_run("sequence.toml", "run"));
    assert_eq!(lab.read("out/words.csv"), lab.read("run/words.csv"));
    let rows = |file: &str| -> Vec<String> {
        let text = lab.read(file);
        text.lines().filter_map(|line| Some(line.split_once("TABLE,APPEND")?.1.into())).collect()
    };
    let script = rows("out/commands-rf.txt");
    assert!(script.len() >= table(&lab, "out/words.csv").len());
    assert_eq!(script, rows("run/transcript.txt"));
}

#[test]
fn samples_hold_the_words_at_the_chosen_rate_and_depth() {
    let lab = lab(TRANSFER);
    let export = lab.json(&compile(&["--sample-rate", "2 MSa/s", "--bits", "16"]));
    assert!(number(&export["fidelity"]["delivered"]) > 0.999);
    let samples = table(&lab, "out/samples.csv");
    assert_eq!(samples.len() as f64, (number(&export["duration_s"]) * 2e6).round());
    for row in table(&lab, "out/words.csv") {
        let [tweezer, _, start_us, duration_us, word, drive] = row[..] else { panic!("{row:?}") };
        assert_eq!(drive, word / 65535.0);
        let held = &samples[2 * start_us as usize..][..2 * duration_us as usize];
        assert!(held.iter().all(|sample| sample[2 * tweezer as usize - 1] == word));
    }

    let npy = std::fs::read(lab.path("out/samples.npy")).unwrap();
    let (header, words) = npy.split_at(10 + usize::from(u16::from_le_bytes([npy[8], npy[9]])));
    let header = String::from_utf8_lossy(header);
    assert!(header.contains("'<u4'") && header.contains(&format!("({}, 2", samples.len())));
    let listed = samples.iter().flat_map(|sample| [sample[1] as u32, sample[3] as u32]);
    assert!(listed.flat_map(u32::to_le_bytes).eq(words.iter().copied()));
}

#[test]
fn a_second_export_replaces_the_first_and_nothing_else() {
    let lab = lab(TRANSFER);
    lab.write("out/notes.txt", "mine");
    lab.json(&compile(&["--bits", "16"]));
    lab.json(&compile(&[]));
    assert!(!lab.path("out/samples.npy").exists());

    lab.write("out/samples.csv", "mine");
    lab.run(&compile(&["--bits", "16"])).expect(2).complains("samples.csv");
    assert_eq!([lab.read("out/samples.csv"), lab.read("out/notes.txt")], ["mine"; 2]);
    assert!(lab.path("out/commands-rf.txt").exists());
}
