"""Turns Python values into the text of input files, so that one parser checks every input."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

PathLike = Union[str, "os.PathLike[str]"]
Keys = Mapping[str, Any]


def toml_value(value: Any) -> str:
    """`value` as TOML. A complex number is [re, im], and an entry that is None is left out."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, (str, os.PathLike)):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, complex):
        return toml_value([value.real, value.imag])
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_entries(value)) + " }"
    if isinstance(value, (list, tuple, range)):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    raise InputError(
        f"a {type(value).__name__} cannot stand in an input: {value!r}",
        'give numbers, lists, dicts, and quantities as text such as "1 ms"',
    )


def toml_text(keys: Keys) -> str:
    """A whole file."""
    return "".join(entry + "\n" for entry in _entries(keys))


def _entries(keys: Keys) -> list[str]:
    def name(key: str) -> str:
        return key if key.isascii() and key.isidentifier() else toml_value(key)

    return [
        f"{name(str(k))} = {toml_value(v)}" for k, v in keys.items() if v is not None
    ]


def dotted(keys: Keys, prefix: str = "") -> list[tuple[str, str]]:
    """Each value as TOML, after its dotted key."""
    changes = []
    for key, value in keys.items():
        if isinstance(value, Mapping):
            changes += dotted(value, f"{prefix}{key}.")
        elif value is not None:
            changes.append((f"{prefix}{key}", toml_value(value)))
    return changes


def task_of(
    task: PathLike | Keys | None, keys: Keys
) -> tuple[str | None, str, list[tuple[str, str]]]:
    """A sequence as the native module takes it: a file and changes to it, or else a text."""
    if isinstance(task, Mapping):
        return None, toml_text({**task, **keys}), []
    if task is None:
        task = "steps" if "steps" in keys else None
    elif not (isinstance(task, str) and task.isalnum()):
        return os.fspath(task), "", dotted(keys)
    return None, toml_text({"task": task, **keys}), []


def numbers(name: str, values: ArrayLike, dimensions: int) -> NDArray[np.float64]:
    """`values` as a real array of this many dimensions."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as cause:
        raise InputError(f"`{name}` must be real numbers: {cause}") from cause
    if array.ndim != dimensions:
        wanted = (
            "a list of numbers"
            if dimensions == 1
            else "one row a time, and one column a tweezer"
        )
        raise InputError(f"`{name}` has the shape {array.shape}", f"give {wanted}")
    return np.asarray(array)
