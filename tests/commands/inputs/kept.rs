//! No command loses a file by failing, or replaces one that it did not write.

use crate::support::Lab;

#[test]
fn a_sweep_replaces_only_its_own_table_and_only_when_it_is_whole() {
    let lab = Lab::new();
    let good = ["sweep", "--atoms", "2", "--u-over-j", "4", "--out", "out"];
    lab.json(&good);
    let before = [lab.read("out/sweep.csv"), lab.read("out/sweep.html")];
    let row = |i| (0..31).map(|j| u8::from(i + j == 30)).collect::<Vec<_>>();
    let matrix: Vec<_> = (0..31).map(row).collect();
    lab.write("large.toml", format!("task = 'unitary'\nmatrix = {matrix:?}"));
    lab.run(&["sweep", "large.toml", "--u-over-j", "4", "--out", "out"]).expect(2);
    assert_eq!([lab.read("out/sweep.csv"), lab.read("out/sweep.html")], before);
    lab.json(&good);

    lab.write("out/sweep.csv", "drive,power\n0,0\n");
    lab.run(&good).expect(2).complains("did not write it");
    assert_eq!(lab.read("out/sweep.csv"), "drive,power\n0,0\n");
}
