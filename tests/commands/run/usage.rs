//! What every command promises to people and to scripts.

use super::{TRANSFER, lab};
use crate::support::Lab;

#[test]
fn a_refusal_is_one_json_object_that_names_the_fault() {
    let lab = lab(TRANSFER);
    lab.write("typo.toml", "task = \"transfer\"\natom = 2\n");
    for (arguments, fault) in [
        ("run typo.toml --dry-run", "line 2"),
        ("run missing.toml --dry-run", "missing.toml"),
        ("run sequence.toml", "no port"),
        ("run sequence.toml --dry-run --shots 0", "--shots"),
        ("run sequence.toml --dry-run --waist 350", "--waist"),
        ("run sequence.toml --truth sequence.toml", "required"),
        ("compile sequence.toml", "directory"),
        ("optimise-everything", "optimise-everything"),
    ] {
        let arguments: Vec<_> = arguments.split(' ').chain(["--json"]).collect();
        let error = &lab.run(&arguments).expect(2).complains(fault).json()["error"];
        assert_eq!(error["status"], 2);
        assert!(error["message"].as_str().unwrap().contains(fault), "{error}");
    }
    assert!(!lab.path("runs").exists());
}

#[test]
fn every_command_has_examples() {
    let lab = Lab::new();
    let help = lab.run(&["--help"]).expect(0).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let listed = listed.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let commands: Vec<_> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.len() > 10, "{help}");
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = lab.run(&[command, "--help"]).expect(0).stdout;
        assert!(help.contains(&format!("  calc-hw {command}")), "no example in:\n{help}");
    }
}

#[cfg(unix)]
#[test]
fn bash_completes_an_option_of_a_command() {
    let script = Lab::new().run(&["completions", "bash"]).expect(0).stdout;
    let press_tab = "COMP_WORDS=(calc-hw run --dr) COMP_CWORD=2
        _calc__hw calc-hw --dr run
        echo ${COMPREPLY[*]}";
    let bash = std::process::Command::new("bash").args(["-c", &(script + press_tab)]).output();
    assert_eq!(String::from_utf8_lossy(&bash.unwrap().stdout), "--dry-run\n");
}
