"""Plans, and what the atoms get from them."""

from __future__ import annotations

import html
import json
import os
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._inputs import PathLike

T = TypeVar("T")


def filled(kind: type[T], values: dict[str, Any], **more: Any) -> T:
    """A dataclass, from those of the library's JSON fields that it has."""
    names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{**{k: v for k, v in values.items() if k in names}, **more})


@dataclass(frozen=True)
class Fidelity:
    """How near the atoms come to the task's goal.

    Attributes:
        delivered: In a lab with no noise, no loss and an exact calibration.
        expected: The mean over shots, with the calibration's uncertainty, noise and loss.
        uncertainty: How far the model's own error may move these figures.
        converged: False when they are only estimates.
        worst: The least over the task's `robust` ranges, if it has any.
        leakage: The weight that ends in higher bands.
        goal: The fidelity short of which a plan is not played, if there is one.
    """

    delivered: float
    expected: float
    uncertainty: float
    converged: bool
    worst: float | None
    leakage: float | None
    goal: float | None


@dataclass(frozen=True)
class Cost:
    """One line of the error budget.

    Attributes:
        source: A fixed name, such as "rounding" or "balance".
        size: The size of the error, in words.
        infidelity: What it costs.
        stated: False for a what-if, where the calibration states no such error.
        advice: What helps.
    """

    source: str
    size: str
    infidelity: float
    stated: bool
    advice: str


@dataclass(frozen=True)
class Step:
    """One step of constant bias.

    Attributes:
        bias_hz: The right well's energy minus the left one's.
        tilt: The bias over U; None where the atoms do not interact.
        time_s: How long it lasts.
        pair: 1 for wells 1 and 2, and 2 for wells 2 and 3.
    """

    bias_hz: float
    tilt: float | None
    time_s: float
    pair: int


@dataclass(frozen=True, eq=False)
class RfSamples:
    """The RF for a deflector, as three segments of which any may follow any with no jump of phase.

    Attributes:
        sample_rate_hz: The hardware's samples a second.
        wait: A loop at the first level, to wait in. Code 32767 is drive 1.
        shot: The shot.
        rest: A loop at the last level, to rest in.
    """

    sample_rate_hz: float
    wait: NDArray[np.int16]
    shot: NDArray[np.int16]
    rest: NDArray[np.int16]


class Prediction:
    """What the atoms are predicted to get.

    Attributes:
        fidelity: How near they come to the task's goal.
        populations: The chance of each final number state, such as (3, 0) for three atoms on the
            left. What is missing from 1 has left the lowest band.
        budget: What each imperfection costs.
        warnings: What qualifies the figures.
    """

    def __init__(self, found: dict[str, Any]) -> None:
        self.fidelity: Fidelity = filled(Fidelity, found["fidelity"])
        self.populations: dict[tuple[int, ...], float] = {
            tuple(state["atoms"]): state["probability"]
            for state in found["populations"]
        }
        self.budget: list[Cost] = [filled(Cost, cost) for cost in found["budget"]]
        self.warnings: list[str] = found["warnings"]

    def __repr__(self) -> str:
        return f"<calc_hw.Prediction: {self.fidelity}>"


class Plan(Prediction):
    """The words that do a task in one lab, with what the atoms get from them.

    Its tables have the rows of light.csv, and one column a tweezer. A row holds from its time
    until the next; the last marks the end. They are read-only, since the prediction is for exactly
    these values: give changed copies to `Lab.predict`.

    A plan prints as its summary, shows its plots in a notebook, and pickles.

    Attributes:
        times_s: When each row starts.
        depths_hz: The depths that the words ask for, before each AOM's delay and rise time.
        drives: The drives, where 1 is the channel's full scale.
        words: The integer words.
        full_scale: The word that means drive 1, for each tweezer.
        time_step_s: The output's time step, of which every time is a multiple.
        duration_s: The length of the table.
        steps: The steps that the words were made from.
        trap: The trap that they were made for, with the keys of `trap` in run.json.
    """

    def __init__(self, text: str) -> None:
        """Reads what `to_json` wrote. `Lab.optimize` makes plans."""
        self._text = text
        self._summary = _native.plan_summary(text)
        stored = json.loads(text)
        super().__init__(stored["prediction"])
        light = stored["light"]
        self.times_s: NDArray[np.float64] = _fixed(light["times_s"], np.float64)
        self.depths_hz: NDArray[np.float64] = _fixed(light["depths_hz"], np.float64)
        self.drives: NDArray[np.float64] = _fixed(light["drives"], np.float64)
        self.words: NDArray[np.int64] = _fixed(light["words"], np.int64)
        self.full_scale: NDArray[np.int64] = _fixed(stored["full_scale"], np.int64)
        self.time_step_s: float = stored["time_step_s"]
        self.duration_s: float = stored["results"]["duration_s"]
        self.steps: list[Step] = [filled(Step, step) for step in stored["steps"]]
        self.trap: dict[str, Any] = stored["results"]["trap"]

    def rf(self) -> RfSamples:
        """Synthesises the RF of a deflector's tones, for a lab whose own program owns the card."""
        rate_hz, segments = _native.plan_rf(self._text)
        return RfSamples(rate_hz, *(np.frombuffer(it, np.int16) for it in segments))

    def save(self, path: PathLike) -> None:
        """Writes a sequence file that `calc-hw run` plays unchanged. It replaces only such a file."""
        _native.plan_save(self._text, os.fspath(path))

    def to_html(self) -> str:
        """A page with the summary, the plots and the error budget, which needs no network."""
        return _native.plan_html(self._text)

    def to_json(self) -> str:
        """The whole plan, which `Plan(text)` reads in this release and every later one."""
        return self._text

    def __reduce__(self) -> tuple[type[Plan], tuple[str]]:
        return Plan, (self._text,)

    def __repr__(self) -> str:
        return self._summary

    def _repr_html_(self) -> str:
        # A frame keeps the page's style out of the notebook's.
        page = html.escape(self.to_html())
        return f'<iframe srcdoc="{page}" sandbox style="width: 100%; height: 48em; border: 0"></iframe>'


@dataclass(frozen=True, eq=False)
class IdealPlan:
    """The steps that do a task in the Bose-Hubbard model, which is too rough to drive hardware.

    Attributes:
        tilts: Each step's bias over U; NaN where the atoms do not interact.
        biases: Each step's bias over J.
        times: How long each lasts, in 1/J with ħ = 1.
        pairs: 1 for a step on wells 1 and 2, and 2 for one on wells 2 and 3.
        fidelity: The fidelity with no errors.
        worst_fidelity: The least over the task's `robust` ranges, if it has any.
        u_over_j: The model's U/J.
        warnings: What qualifies the figures.
    """

    tilts: NDArray[np.float64]
    biases: NDArray[np.float64]
    times: NDArray[np.float64]
    pairs: NDArray[np.int64]
    fidelity: float
    worst_fidelity: float | None
    u_over_j: float
    warnings: list[str]


@dataclass(frozen=True)
class Output:
    """A DAC or synthesiser for which calc-hw has no driver, with one channel a tweezer.

    Attributes:
        time_step_s: Words change on multiples of this.
        bits: Words run from 0 to 2**bits - 1. For signed codes, give one bit fewer.
        max_rows: The longest table, for all tweezers together.
        full_scale: The word that means drive 1, if that is not the largest.
        max_time_steps: The longest table of an output that stores one sample each time step.
    """

    time_step_s: float
    bits: int
    max_rows: int
    full_scale: int | None = None
    max_time_steps: int | None = None


def _fixed(values: Any, dtype: type) -> NDArray[Any]:
    array: NDArray[Any] = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array
