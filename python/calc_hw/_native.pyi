from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from typing_extensions import TypeAlias

from ._errors import FidelityError
from ._plan import Output
from ._progress import Observer

_Keys: TypeAlias = Mapping[str, Any]
_File: TypeAlias = tuple[Path | None, str]
_Task: TypeAlias = tuple[str | None, str, list[tuple[str, str]]]

VERSION: str

def read_lab(lab: _Keys) -> tuple[_File, _File]: ...
def changed_calibration(lab: _Keys, changes: list[tuple[str, str]]) -> str: ...
def solve(
    observer: Observer, lab: _Keys, tilt: float, u_over_j: float | None
) -> str: ...
def optimize(
    observer: Observer, lab: _Keys, task: _Task, output: Output | None
) -> tuple[str, FidelityError | None]: ...
def optimize_ideal(
    observer: Observer, lab: _Keys | None, task: _Task, seed: int | None
) -> tuple[
    list[list[float]], float, float | None, float, list[str], FidelityError | None
]: ...
def predict(
    observer: Observer,
    lab: _Keys,
    task: _Task,
    times_s: list[float],
    rows: list[list[float]],
    are_drives: bool,
) -> str: ...
def run(observer: Observer, lab: _Keys, plan: str, options: _Keys) -> str: ...
def refit(
    observer: Observer, lab: _Keys, data: _Keys, options: tuple[bool, bool, Any]
) -> tuple[str, _File]: ...
def calibrate(observer: Observer, lab: _Keys, options: _Keys) -> tuple[str, _File]: ...
def plan_summary(plan: str) -> str: ...
def plan_html(plan: str) -> str: ...
def plan_rf(plan: str) -> tuple[float, list[bytes]]: ...
def plan_save(plan: str, path: str) -> None: ...
def command_line(arguments: Sequence[str]) -> int: ...
