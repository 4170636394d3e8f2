//! No command loses a file by failing, or replaces one that it did not write.

use crate::support::Lab;

#[test]
fn a_sweep_replaces_only_its_own_table() {
    let lab = Lab::new();
    let good = ["sweep", "--atoms", "2", "--u-over-j", "4", "--out", "out"];
    lab.json(&good);
    lab.json(&good);

    lab.write("out/sweep.csv", "drive,power\n0,0\n");
    lab.run(&good).expect(2).complains("did not write it");
    assert_eq!(lab.read("out/sweep.csv"), "drive,power\n0,0\n");
}
