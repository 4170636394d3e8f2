"""Tabulates the delivered fidelity of a two-atom transfer against U/J, by dry runs."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

FIDELITY_NOT_REACHED = 4


def calc_hw(*arguments: str) -> dict[str, Any]:
    """Runs calc-hw. A missed goal still has its figures; any other failure raises."""
    done = subprocess.run(["calc-hw", *arguments, "--json"], stdout=subprocess.PIPE, check=False)
    result: dict[str, Any] = json.loads(done.stdout)
    if done.returncode not in (0, FIDELITY_NOT_REACHED):
        raise RuntimeError(result["error"]["message"])
    return result


def main() -> None:
    print("u_over_j,waist_nm,duration_ms,delivered,outcome,record")
    with tempfile.TemporaryDirectory() as directory:
        sequence = Path(directory) / "transfer2.toml"
        for u_over_j in (3, 4, 6):
            sequence.write_text(f'task = "transfer"\natoms = 2\nu_over_j = {u_over_j}\n')
            run = calc_hw("run", str(sequence), "--dry-run")
            print(
                u_over_j,
                f"{run['trap']['waist_m'] * 1e9:.3f}",
                f"{run['duration_s'] * 1e3:.3f}",
                f"{run['fidelity']['delivered']:.6f}",
                run["outcome"],
                run["record"],
                sep=",",
            )


if __name__ == "__main__":
    main()
