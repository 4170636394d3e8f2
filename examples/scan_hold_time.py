"""Lets one atom tunnel for ever longer, and plots the prediction beside simulated counts.

Needs `pip install . matplotlib`. It writes hold-time.png.
"""

import calc_hw
import numpy as np
from matplotlib.figure import Figure

SHOTS = 200
STATES = [(0, 1), (1, 0)]
holds_ms = np.linspace(0.2, 12, 40)

lab = calc_hw.Lab()
# The simulated lab's waist is not quite the one that the calibration believes.
true_lab = lab.with_calibration(trap={"waist": f"{lab.solve().waist_m * 1.002} m"})
random = np.random.default_rng(1)

predicted, counted = np.zeros((2, len(holds_ms), len(STATES)))
for row, hold_ms in enumerate(holds_ms):
    plan = lab.optimize(atoms=1, steps=[{"bias": "0 Hz", "time": f"{hold_ms} ms"}])
    predicted[row] = [plan.populations[state] for state in STATES]
    # In a real lab: lab.run(plan, shots=SHOTS), and count the atoms in each picture.
    truth = true_lab.predict(plan.times_s, drives=plan.drives, atoms=1).populations
    counted[row] = random.multinomial(SHOTS, [*(truth[state] for state in STATES), 0])[
        :-1
    ]

figure = Figure(figsize=(7, 3.5), layout="constrained")
axes = figure.subplots()
for column, name in enumerate(["right", "left"]):
    shares = counted[:, column] / SHOTS
    errors = np.sqrt((shares * (1 - shares) + 1 / SHOTS) / SHOTS)
    axes.plot(holds_ms, predicted[:, column], f"C{column}", label=f"{name}, predicted")
    axes.errorbar(
        holds_ms, shares, errors, fmt=f"C{column}.", label=f"{name}, simulated counts"
    )
axes.set(xlabel="hold time (ms)", ylabel="population")
figure.legend(loc="outside upper center", ncols=4, fontsize="small")
figure.savefig("hold-time.png", dpi=150)
