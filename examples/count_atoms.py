#!/usr/bin/env python3
"""An imaging program for `calc-hw calibrate --measure`.

    calc-hw calibrate --port COM3 --measure "python3 count_atoms.py shots.txt 500"

It suits a lab whose camera software appends one line a shot to a text file,
with each tweezer's photon count from left to right. The second argument is
the photon count of one atom. Put your own way of asking for shots in
`order_shots`.
"""

import json
import sys
import time
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path


def order_shots(log: Path, initial: list[int], shots: int) -> None:
    """Ask the lab to load `initial`, trigger and take a picture, `shots` times.

    This one leaves the order beside the log, for the lab's sequencer to pick up.
    """
    draft = log.with_name("order.draft")
    draft.write_text(json.dumps({"initial": initial, "shots": shots}))
    draft.replace(log.with_name("order.json"))


def lines_after(log: Path, start: int) -> Iterator[bytes]:
    """Yield each whole line that is written past byte `start`, as it comes."""
    while not log.exists():
        time.sleep(0.01)
    with log.open("rb") as file:
        file.seek(start)
        line = b""
        while True:
            line += file.readline()
            if not line.endswith(b"\n"):
                time.sleep(0.01)
                continue
            if line.strip():
                yield line
            line = b""


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    log, photons_per_atom = Path(sys.argv[1]), float(sys.argv[2])
    request = json.load(sys.stdin)
    start = log.stat().st_size if log.exists() else 0
    order_shots(log, request["initial"], request["shots"])

    counts: Counter[str] = Counter()
    for line in islice(lines_after(log, start), request["shots"]):
        atoms = (max(0, round(float(n) / photons_per_atom)) for n in line.split())
        counts[",".join(map(str, atoms))] += 1
    print(json.dumps({"counts": counts}))


if __name__ == "__main__":
    main()
