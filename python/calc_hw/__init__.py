"""Experiment control for a few atoms in optical tweezers.

A `Lab` holds a calibration and its hardware. It turns a task into a `Plan`: the instrument's
words, with what the atoms get from them.

>>> lab = Lab()
>>> plan = lab.optimize(task="transfer", atoms=3, u_over_j=4)
>>> plan.fidelity.delivered > 0.999
True

Nothing here has run on a physical instrument. Every fidelity is a model's prediction.
"""

from . import artiq, labscript
from ._errors import (
    Error,
    FidelityError,
    InputError,
    InstrumentError,
    LabWarning,
    StorageError,
)
from ._ideal import optimize_ideal
from ._lab import Lab
from ._native import VERSION as __version__
from ._plan import Cost, Fidelity, IdealPlan, Output, Plan, Prediction, RfSamples, Step
from ._results import Parameter, Pulse, Refit, Run, Trap

__all__ = [
    "Cost",
    "Error",
    "Fidelity",
    "FidelityError",
    "IdealPlan",
    "InputError",
    "InstrumentError",
    "Lab",
    "LabWarning",
    "Output",
    "Parameter",
    "Plan",
    "Prediction",
    "Pulse",
    "Refit",
    "RfSamples",
    "Run",
    "Step",
    "StorageError",
    "Trap",
    "__version__",
    "artiq",
    "labscript",
    "optimize_ideal",
]
