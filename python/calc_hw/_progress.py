"""Shows what a long job is doing."""

from __future__ import annotations

import contextlib
import os
import shutil
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Callable, Union

from ._errors import LabWarning

if TYPE_CHECKING:
    from typing_extensions import Self

Progress = Union[bool, Callable[[str], None]]

# Quick jobs show nothing, and slow ones do not flood a notebook.
_QUIET_S = 1.0
_REDRAW_S = 0.2


class Observer:
    """The native module's way back into Python, for the time of one job."""

    def __init__(
        self, progress: Progress, measure: Callable[[str], Any] | None = None
    ) -> None:
        self.progress = progress
        self.measure = measure
        self._next_status = time.monotonic() + _QUIET_S
        self._width = 0
        self.warnings: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def event(self, kind: str, text: str) -> None:
        if kind == "warning":
            self._clear()
            self.warnings.append(text)
            warn(text)
        elif callable(self.progress):
            self.progress(text)
        elif self.progress and sys.stderr is not None:
            self._show(kind, text)

    def stopped(
        self, raised: BaseException, message: str, kept: os.PathLike[str] | None
    ) -> None:
        """Tells, on the exception that stopped a job, how the job left the light and its data."""
        note = f"calc-hw: {message}" + (f"; kept: {kept}" if kept else "")
        raised.__dict__.setdefault("__notes__", []).append(note)
        if sys.version_info < (3, 11):
            self.event("note", note)

    def _show(self, kind: str, text: str) -> None:
        if kind == "note":
            self._clear()
            print(text, file=sys.stderr, flush=True)
        elif time.monotonic() > self._next_status and (
            sys.stderr.isatty() or "ipykernel" in sys.modules
        ):
            line = text[: shutil.get_terminal_size().columns - 1].ljust(self._width)
            print("\r" + line, end="", file=sys.stderr, flush=True)
            self._next_status, self._width = time.monotonic() + _REDRAW_S, len(line)

    def _clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0


def warn(text: str) -> None:
    """Warns at the line of the user's program that called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, LabWarning, stacklevel=level)


@contextlib.contextmanager
def tidy_on_termination() -> Iterator[None]:
    """Lets SIGTERM and a closed terminal end Python only once the light is safe."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    numbers = [
        getattr(signal, name)
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK")
        if hasattr(signal, name)
    ]
    is_main = threading.current_thread() is threading.main_thread()
    fatal = [
        number
        for number in numbers
        if is_main and signal.getsignal(number) == signal.SIG_DFL
    ]
    try:
        for number in fatal:
            signal.signal(number, leave)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
