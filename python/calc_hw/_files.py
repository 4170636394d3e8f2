"""A lab's two files, and the fits that change its calibration."""

from __future__ import annotations

import copy
import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Callable, Literal, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import Error, InputError, InstrumentError
from ._inputs import Keys, PathLike, dotted, numbers, toml_text
from ._progress import Observer, Progress
from ._results import Pulse, Refit, refit_of

if TYPE_CHECKING:
    from typing_extensions import Self

Counts = Union[Mapping[tuple[int, ...], int], Iterable[Sequence[int]]]
# A path, or else a text; with neither, the lab's default file.
_File = tuple[Optional[Path], Optional[str]]


class LabFiles:
    """The part of `Lab` that holds and refits the calibration."""

    def __init__(
        self,
        calibration: PathLike | Keys | None = None,
        hardware: PathLike | Keys | None = None,
        *,
        waist_m: float | None = None,
        separation_m: float | None = None,
        seed: int | None = None,
        progress: Progress = True,
    ) -> None:
        self.waist_m, self.separation_m, self.seed = waist_m, separation_m, seed
        self.progress = progress
        self._files: list[_File] = [_file(calibration), _file(hardware)]
        found = _native.read_lab(self._spec())
        self._files = [
            (path, None if path else text)
            for (path, _), (_, text) in zip(found, self._files)
        ]

    @property
    def calibration(self) -> Path | None:
        """The calibration file, unless the calibration is in memory or built in."""
        return self._files[0][0]

    @property
    def hardware(self) -> Path | None:
        """The hardware file, unless the hardware is in memory or built in."""
        return self._files[1][0]

    @property
    def calibration_text(self) -> str:
        """The calibration as the text of a file."""
        return _native.read_lab(self._spec())[0][1]

    def with_calibration(self, **tables: Any) -> Self:
        """A copy of this lab, with some keys of its calibration changed in memory.

        >>> from calc_hw import Lab
        >>> noisy = Lab().with_calibration(noise={"balance": 1e-3}, tweezer={2: {"delay": "1 us"}})
        >>> "[noise]" in noisy.calibration_text
        True
        """
        changed = copy.copy(self)
        text = _native.changed_calibration(self._spec(), dotted(tables))
        changed._files = [(None, text), self._files[1]]
        return changed

    def refit_curve(
        self,
        tweezer: int,
        drives: ArrayLike,
        powers_w: ArrayLike,
        *,
        preview: bool = False,
        force: bool = False,
        out: PathLike | None = None,
    ) -> Refit:
        """Fits an AOM's optical power against its drive, where 1 is the channel's full scale.

        Like every fit, it makes the result the calibration's next version, and keeps the old one.

        Args:
            tweezer: Counted from 1, at the left.
            preview: Leave the calibration alone.
            force: Use even a poor fit, which otherwise raises `InputError`.
            out: The directory for the page of plots.
        """
        return self._refit(
            "curve",
            tweezer,
            {"drives": drives, "powers_w": powers_w},
            (preview, force, out),
        )

    def refit_response(
        self,
        tweezer: int,
        times_s: ArrayLike,
        light: ArrayLike,
        drive: ArrayLike | None = None,
        *,
        preview: bool = False,
        force: bool = False,
        out: PathLike | None = None,
    ) -> Refit:
        """Fits the rise time to a photodiode's trace, and with the recorded `drive` the delay.

        The other arguments are as for `refit_curve`.
        """
        columns = {"times_s": times_s, "light": light, "drive": drive}
        return self._refit("response", tweezer, columns, (preview, force, out))

    def refit_trap_frequency(
        self,
        tweezer: int,
        frequencies_hz: ArrayLike | None = None,
        *,
        sigmas_hz: ArrayLike | None = None,
        times_s: ArrayLike | None = None,
        signal: ArrayLike | None = None,
        axis: Literal["radial", "axial"] = "radial",
        breathing: bool | None = None,
        drive: float | None = None,
        preview: bool = False,
        force: bool = False,
        out: PathLike | None = None,
    ) -> Refit:
        """Fits the depth to trap frequencies, or to a `signal` against frequency or time.

        Args:
            frequencies_hz: The measured trap frequencies, with their `sigmas_hz` if known; or
                with a `signal`, those of a scan that shows a resonance or sidebands.
            times_s: The times of a `signal` that oscillates.
            breathing: Whether the signal is at twice the trap frequency, as that of breathing or
                parametric heating is. A signal needs it, since a wrong guess quarters the depth.
            drive: The drive during the measurement, if not that of the working depth.

        The other arguments are as for `refit_curve`.
        """
        if axis not in ("radial", "axial"):
            raise InputError(f"unknown axis {axis!r}", 'give "radial" or "axial"')
        if signal is not None and breathing is None:
            raise InputError(
                "is the signal at the trap frequency, or at twice it?",
                "give breathing=True for breathing or parametric heating, and False otherwise",
            )
        columns = {
            "frequencies_hz": None
            if frequencies_hz is None
            else np.atleast_1d(frequencies_hz),
            "sigmas_hz": None if sigmas_hz is None else np.atleast_1d(sigmas_hz),
            "times_s": times_s,
            "signal": signal,
        }
        kind = {
            ("frequencies_hz",): "frequencies",
            ("frequencies_hz", "sigmas_hz"): "frequencies",
            ("frequencies_hz", "signal"): "resonance",
            ("times_s", "signal"): "oscillation",
        }.get(tuple(name for name, values in columns.items() if values is not None))
        if kind is None:
            raise InputError(
                "these arrays make no measurement of a trap frequency",
                "give frequencies_hz alone, or a signal with either frequencies_hz or times_s",
            )
        motion = (axis == "axial", bool(breathing))
        return self._refit(kind, tweezer, columns, (preview, force, out), motion, drive)

    def refit_noise(
        self,
        times_s: ArrayLike,
        *beams: ArrayLike,
        preview: bool = False,
        force: bool = False,
        out: PathLike | None = None,
    ) -> Refit:
        """Fits `[noise]` to the powers of one to three beams against time, in any unit.

        The other arguments are as for `refit_curve`.
        """
        columns = {
            "times_s": times_s,
            **{f"beam {n}": beam for n, beam in enumerate(beams, 1)},
        }
        return self._refit("noise", 1, columns, (preview, force, out))

    def calibrate(
        self,
        measure: Callable[[Pulse], Counts],
        shots: int | None = None,
        *,
        quick: bool = False,
        one_atom: bool = False,
        three_atoms: bool = False,
        longest_pulse_s: float | None = None,
        preview: bool = False,
        force: bool = False,
        out: PathLike | None = None,
    ) -> Refit:
        """Measures the trap with the atoms themselves, and updates the calibration.

        It opens no instrument. If `measure` raises an exception, so does this, with a note that
        names the file of the counts so far; `calc-hw refit atoms` fits them.

        Args:
            measure: Plays a pulse by the lab's own means, on the calling thread. It returns how
                often each outcome was seen, as in {(1, 0): 23, (0, 1): 10}, or each shot's outcome.
            shots: The most to take.
            out: The directory for the counts and the plots.

        The other arguments are the options of `calc-hw calibrate`.
        """
        options = {
            "quick": quick,
            "one_atom": one_atom,
            "three_atoms": three_atoms,
            "shots": shots,
            "longest_pulse_s": longest_pulse_s,
            "refit": (preview, force, out),
        }

        def count(request: str) -> list[tuple[list[int], int]]:
            fields = json.loads(request, object_hook=lambda it: SimpleNamespace(**it))
            return _counts(measure(Pulse(**vars(fields))))

        with Observer(self.progress, count) as observer:
            return self._updated(*_native.calibrate(observer, self._spec(), options))

    def __getstate__(self) -> dict[str, Any]:
        # A copy may wake on a machine without these files, or after they have changed.
        return {**self.__dict__, "_found": _native.read_lab(self._spec())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        found = self.__dict__.pop("_found")
        try:
            here = _native.read_lab(self._spec())
        except Error:
            here = None
        if here != found:
            self._files = [(None, text) for _, text in found]

    def _spec(self, seed: int | None = None) -> dict[str, Any]:
        return {
            "calibration": self._files[0],
            "hardware": self._files[1],
            "waist_m": self.waist_m,
            "separation_m": self.separation_m,
            "seed": self.seed if seed is None else seed,
        }

    def _refit(
        self,
        kind: str,
        tweezer: int,
        columns: Mapping[str, ArrayLike | None],
        options: tuple[bool, bool, PathLike | None],
        motion: tuple[bool, bool] = (False, False),
        drive: float | None = None,
    ) -> Refit:
        arrays = [
            numbers(name, it, 1).tobytes()
            for name, it in columns.items()
            if it is not None
        ]
        data = {
            "kind": kind,
            "tweezer": tweezer,
            "columns": arrays,
            "motion": motion,
            "drive": drive,
        }
        with Observer(self.progress) as observer:
            return self._updated(*_native.refit(observer, self._spec(), data, options))

    def _updated(self, found: str, calibration: tuple[Path | None, str]) -> Refit:
        path, text = calibration
        if path or self._files[0][1] is not None:
            self._files = [(path, None if path else text), self._files[1]]
        return refit_of(found)


def _file(given: PathLike | Keys | None) -> _File:
    if given is None:
        return None, None
    if isinstance(given, Mapping):
        return None, toml_text(given)
    return (
        (None, given)
        if isinstance(given, str) and "\n" in given
        else (Path(os.fspath(given)), None)
    )


def _counts(answer: Any) -> list[tuple[list[int], int]]:
    def whole(number: Any) -> int:
        if number < 0 or number != int(number):
            raise ValueError(f"{number} is not a count")
        return int(number)

    try:
        tallies = answer if isinstance(answer, Mapping) else Counter(map(tuple, answer))
        return [
            ([whole(n) for n in found], whole(shots))
            for found, shots in tallies.items()
        ]
    except (TypeError, ValueError, OverflowError) as cause:
        raise InstrumentError(
            f"the measuring function returned {answer!r:.200}: {cause}",
            "return how often each outcome was seen, as in {(1, 0): 23, (0, 1): 10}",
        ) from cause
