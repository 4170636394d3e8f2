"""What solving, running and fitting return."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._plan import filled


@dataclass(frozen=True, eq=False)
class Trap:
    """One atom in the trap, as the parameters of a Bose-Hubbard model. Energies are E/h.

    Attributes:
        j_hz: The tunnelling between wells 1 and 2: the whole splitting of their two lowest levels.
        u_hz: The energy of two atoms in each well, to first order.
        u_over_j: U over J, without the tilt.
        bias_hz: The energy of well 2 minus that of well 1.
        gap_hz: From the lowest band to the next level.
        depths_hz: Each tweezer's depth.
        trap_frequencies_hz: Of one beam alone: along the row, across it, and along the beam.
        waist_m: The 1/e² radius of the intensity.
        separation_m: Between neighbouring beams.
        depth_hz: The working depth of one beam alone.
    """

    j_hz: float
    u_hz: NDArray[np.float64]
    u_over_j: float
    bias_hz: float
    gap_hz: float
    depths_hz: NDArray[np.float64]
    trap_frequencies_hz: NDArray[np.float64]
    waist_m: float
    separation_m: float
    depth_hz: float


@dataclass(frozen=True)
class Run:
    """What a run found. Its record holds the rest.

    Attributes:
        record: The record's directory.
        played: False if the instruments were left armed for a trigger that they cannot report.
        shots_played: The shots that were seen to their end.
        delivered_fidelity: Of the words that the instrument holds, in a perfect lab.
        expected_fidelity: The mean over shots, with the calibration's uncertainty, noise and loss.
        true_fidelity: In the simulated lab of `truth`.
        converged: False when the fidelities are only estimates.
        duration_s: The length of the table.
        warnings: What qualifies the figures.
    """

    record: Path
    played: bool
    shots_played: int
    delivered_fidelity: float
    expected_fidelity: float
    true_fidelity: float | None
    converged: bool
    duration_s: float
    warnings: list[str]


@dataclass(frozen=True)
class Parameter:
    """One fitted quantity, with its standard error if the data give one, and its SI unit."""

    value: float
    sigma: float | None
    unit: str


@dataclass(frozen=True)
class Refit:
    """What a fit found, and what it changed.

    Attributes:
        parameters: Each fitted quantity, by the name that it has in the command's JSON.
        changes: The old and the new value, as text, of each entry of the calibration that differs.
        notes: What was assumed, and what the data cannot fix.
        warnings: What to act on, though the fit stands.
        version: The new version's number in the file's history, if a file was written.
        plot: The page that shows the data and the fit.
        counts: The file of counts, after `Lab.calibrate`.
        shots: The shots that `Lab.calibrate` took.
    """

    parameters: dict[str, Parameter]
    changes: dict[str, tuple[str, str]]
    notes: list[str]
    warnings: list[str]
    version: int | None
    plot: Path | None
    counts: Path | None
    shots: int | None


class Pulse(SimpleNamespace):
    """A pulse that `Lab.calibrate` asks for, with the fields of the request of `--measure`.

    Lists have one entry a tweezer, and a drive is a fraction of the channel's full scale.

    Attributes:
        initial: The atoms to load into each tweezer.
        shots: How many times to play the pulse.
        time_s: The pulse's length.
        park: The drives before and after the pulse.
        drives: The drives during the pulse.
        tone_frequencies_hz: For a deflector, its tones during the pulse.
        whole_shot: With `[loading]`, the pulse between its ramps: `times_s`, and each row's
            `drives` and `separations_m`.
    """

    initial: list[int]
    shots: int
    time_s: float
    park: list[float]
    drives: list[float]
    tone_frequencies_hz: list[float] | None = None
    whole_shot: SimpleNamespace | None = None


def trap_of(text: str) -> Trap:
    found: dict[str, Any] = json.loads(text)
    return filled(
        Trap, {k: np.array(v) if isinstance(v, list) else v for k, v in found.items()}
    )


def run_of(text: str) -> Run:
    found = json.loads(text)
    return filled(Run, found, record=Path(found["record"]).absolute())


def refit_of(text: str) -> Refit:
    found = json.loads(text)
    return filled(
        Refit,
        found,
        parameters={
            name: filled(Parameter, it) for name, it in found["parameters"].items()
        },
        changes={entry: (old, new) for entry, old, new in found["changes"]},
        **{
            key: found[key] and Path(found[key]).absolute()
            for key in ("plot", "counts")
        },
    )
