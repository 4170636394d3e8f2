"""Drives the simulated card with its maker's own client, through the stand-in library.

Usage: python3 tests/clients/try_spcm.py

Needs: Linux, rustc, and pip install spcm
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

SOURCE = Path(__file__).resolve().parents[1] / "fake_card" / "lib.rs"


def drive(log: Path) -> None:
    """Waits in a loop for an edge, plays a segment once, and rests in another loop."""
    import spcm

    tones = [9000 * np.sin(2 * np.pi * n * np.arange(4000) / 4000) for n in (500, 520, 540)]
    samples = [tone.astype(np.int16) for tone in tones]
    with spcm.Card("/dev/spcm0") as card:
        card.card_mode(spcm.SPC_REP_STD_SEQUENCE)
        channels = spcm.Channels(card, card_enable=spcm.CHANNEL0)
        channels.enable(True)
        channels.amp(400 * spcm.units.mV)
        channels.stop_level(spcm.SPCM_STOPLVL_ZERO)
        trigger = spcm.Trigger(card)
        trigger.or_mask(spcm.SPC_TMASK_EXT0)
        trigger.ext0_mode(spcm.SPC_TM_POS)
        trigger.ext0_level0(1.5 * spcm.units.V)
        assert spcm.Clock(card).sample_rate(625_000_000) == 625_000_000
        sequence = spcm.Sequence(card)
        try:
            sequence.segment_size(4001)
        except spcm.SpcmException as error:
            assert "value not allowed" in str(error)
        else:
            raise AssertionError("a size of 4001 was accepted")
        steps = []
        for values in samples:
            segment = sequence.add_segment(len(values))
            segment[0, :] = values
            steps.append(sequence.add_step(segment, loops=1))
        steps[0].set_transition(steps[1], on_trig=True)
        steps[1].set_transition(steps[2])
        steps[2].set_transition(steps[2])
        sequence.entry_step(steps[0])
        sequence.write_setup()
        card.start(spcm.M2CMD_CARD_ENABLETRIGGER, spcm.M2CMD_CARD_FORCETRIGGER)
        assert sequence.status() == 0
        deadline = time.monotonic() + 10
        while sequence.status() != 2:
            assert time.monotonic() < deadline
            time.sleep(0.01)
    with open(log / "played.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    # The client stops the card when it closes it.
    assert [row["segment"] for row in rows] == ["0", "1", "2", "-1"]
    assert abs(float(rows[2]["start_us"]) - float(rows[1]["start_us"]) - 6.4) < 1e-6
    for number, values in enumerate(samples):
        assert np.array_equal(np.fromfile(log / f"segment-{number}.i16", np.int16), values)
    print("spcm_sequence: passed")


if "FAKE_CARD_LOG" in os.environ:
    drive(Path(os.environ["FAKE_CARD_LOG"]))
else:
    # The loader reads its search path only when a process starts.
    with tempfile.TemporaryDirectory() as folder:
        build = ["rustc", "--edition", "2024", "--crate-type", "cdylib", str(SOURCE)]
        subprocess.run([*build, "-o", f"{folder}/libspcm_linux.so"], check=True)
        card = {"LD_LIBRARY_PATH": folder, "FAKE_CARD_LOG": folder, "FAKE_CARD_TRIGGER_MS": "200"}
        subprocess.run([sys.executable, __file__], env=os.environ | card, check=True)
