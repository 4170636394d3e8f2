"""The CALC method in the Bose-Hubbard model."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native
from ._inputs import Keys, PathLike, task_of
from ._plan import IdealPlan
from ._progress import Observer, Progress, warn


def optimize_ideal(
    task: PathLike | Keys | None = None,
    *,
    seed: int | None = None,
    force: bool = False,
    progress: Progress = True,
    **keys: Any,
) -> IdealPlan:
    """Finds the steps that do a task in the Bose-Hubbard model.

    The task and `force` are as for `Lab.optimize`. Without `u_over_j`, it takes that of the lab's
    default calibration.

    >>> optimize_ideal(task="transfer", atoms=10, u_over_j=4).fidelity > 1 - 1e-8
    True
    """
    return search(None, task, keys, seed, force, progress)


def search(
    lab: Keys | None,
    task: PathLike | Keys | None,
    keys: Keys,
    seed: int | None,
    force: bool,
    progress: Progress,
) -> IdealPlan:
    with Observer(progress) as observer:
        columns, fidelity, worst, ratio, warnings, missed = _native.optimize_ideal(
            observer, lab, task_of(task, keys), seed
        )
    tilts, biases, times, pairs = np.array(columns)
    plan = IdealPlan(
        tilts, biases, times, pairs.astype(np.int64), fidelity, worst, ratio, warnings
    )
    if missed and not force:
        missed.plan = plan
        raise missed
    # A search that ends at once tells of nothing on its way.
    for warning in warnings:
        if warning not in observer.warnings:
            warn(warning)
    return plan
