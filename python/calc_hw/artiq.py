"""A plan as amplitude words for the AD9910 synthesisers of an ARTIQ system.

Nothing here has been run with ARTIQ, on hardware or in simulation.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._plan import Output, Plan

_BITS = 14
_FULL_SCALE = 2**_BITS - 1


def ad9910(time_step_s: float, max_rows: int = 1000) -> Output:
    """The output to plan for. Choose a time step in which your kernel can write every channel."""
    return Output(time_step_s, _BITS, max_rows)


def amplitude_words(
    plan: Plan, machine_unit_s: float = 1e-9
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Each row's start in machine units, and its amplitude scale factors, one column a tweezer.

    Args:
        plan: Made for `ad9910`.
        machine_unit_s: The core device's `ref_period`.
    """
    units = plan.time_step_s / machine_unit_s
    if (plan.full_scale != _FULL_SCALE).any() or abs(
        units - round(units)
    ) > 1e-6 * units:
        raise InputError(
            "the plan's words are not those of an AD9910 on whole machine units",
            "make it with lab.optimize(..., output=calc_hw.artiq.ad9910(time_step_s))",
        )
    return np.rint(plan.times_s / machine_unit_s).astype(np.int64), plan.words.astype(
        np.int32
    )
