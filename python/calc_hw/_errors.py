"""The exceptions and the warning of calc_hw."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any


class Error(Exception):
    """A failure, with the message and the hint that the command line gives.

    Attributes:
        message: What went wrong, and where.
        hint: What to try, if anything is known to help.
        file: The input at fault, if known.
        line: The line in it, counted from 1.
        kept: The record or the counts that were kept in spite of the failure.
    """

    def __init__(
        self,
        message: str,
        hint: str | None = None,
        file: str | None = None,
        line: int | None = None,
        kept: str | os.PathLike[str] | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint
        self.file = file
        self.line = line
        self.kept = None if kept is None else Path(kept)

    def __str__(self) -> str:
        return self.message + (f"\nhelp: {self.hint}" if self.hint else "")


class InputError(Error, ValueError):
    """A file, an argument or a request that cannot be served."""


class InstrumentError(Error):
    """An instrument, its link or a lab program failed. The message says what the light does."""


class StorageError(Error):
    """The disk is full, read-only or failing."""


class FidelityError(Error):
    """The wanted fidelity was not reached, and nothing was played.

    Attributes:
        plan: After a search, the best that it found.
    """

    plan: Any = None


class LabWarning(UserWarning):
    """Something that qualifies a result. The result's `warnings` list it too."""


for _class in (
    Error,
    InputError,
    InstrumentError,
    StorageError,
    FidelityError,
    LabWarning,
):
    _class.__module__ = "calc_hw"
