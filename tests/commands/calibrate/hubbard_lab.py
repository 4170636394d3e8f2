"""An imaging program whose atoms follow a plain Bose-Hubbard model, with flaws given as KEY=VALUE.

It shares no code with calc-hw, and its hot atoms and its dephasing follow other laws than the fit's.
It keeps the number of shots and the balance in lab.json.
"""

import cmath
import json
import math
import os
import random
import sys

LAB = {"j": 230, "u": 790, "balance": 0.004, "jitter": 0, "drift": 0, "walk": 0, "hot": 0}
LAB |= {"parity": 0, "misread": 0.02, "depth_jitter": 0, "three_body": 0, "seed": 0}


def levels(h):
    """Jacobi's method: the energies, and the states as columns."""
    size = range(len(h))
    v = [[float(a == b) for b in size] for a in size]
    for _ in range(5):
        for a in size:
            for b in range(a):
                angle = math.atan(2 * h[a][b] / (h[b][b] - h[a][a] or 1e-30)) / 2
                c, s = math.cos(angle), math.sin(angle)
                for row in h + v:
                    row[a], row[b] = c * row[a] - s * row[b], s * row[a] + c * row[b]
                for k in size:
                    h[a][k], h[b][k] = c * h[a][k] - s * h[b][k], s * h[a][k] + c * h[b][k]
    return [h[a][a] for a in size], v


def solved(atoms, drives, balance, depth, j_factor):
    left, right = (112e3 * depth * math.sin(math.pi * drive) ** 2 for drive in drives)
    bias = 0.88 * (left * math.exp(balance / 2) - right * math.exp(-balance / 2))
    common = (left + right) / 140e3
    j, u = LAB["j"] * j_factor * common**-1.7, LAB["u"] * common**0.3
    h = [[0.0] * (atoms + 1) for _ in range(atoms + 1)]
    for n in range(atoms + 1):
        h[n][n] = u * (math.comb(n, 2) + math.comb(atoms - n, 2)) - bias * n
        h[n][n] += LAB["three_body"] * (3 in (n, atoms - n))
        if n < atoms:
            h[n][n + 1] = h[n + 1][n] = -j / 2 * math.sqrt((n + 1) * (atoms - n))
    return levels(h)


def shot(request, balance):
    start, atoms = request["initial"][0], sum(request["initial"])
    is_hot = random.random() > (1 - LAB["hot"]) ** atoms
    lab = (
        random.gauss(balance, LAB["jitter"]),
        random.gauss(1, LAB["depth_jitter"]),
        random.uniform(1.1, 1.6) if is_hot else 1,
    )
    parked = solved(atoms, request["park"], *lab)[1]
    energies, v = solved(atoms, request["drives"], *lab)
    size = range(atoms + 1)
    overlap = [[sum(parked[k][n] * v[k][a] for k in size) for a in size] for n in size]
    turns = [cmath.exp(-2j * math.pi * energy * request["time_s"]) for energy in energies]
    reached = [sum(overlap[n][a] * turns[a] * overlap[start][a] for a in size) for n in size]
    left = random.choices(size, [abs(z) ** 2 for z in reached])[0]
    found = [0, 0]
    for well in [0] * left + [1] * (atoms - left):
        found[well ^ (random.random() < LAB["misread"])] += random.random() > 0.02
    return ",".join(str(n % 2 if LAB["parity"] else n) for n in found)


def main():
    LAB.update((key, float(value)) for key, value in (it.split("=") for it in sys.argv[1:]))
    request, state = json.load(sys.stdin), {"shots": 0, "balance": LAB["balance"]}
    if os.path.exists("lab.json"):
        with open("lab.json") as file:
            state = json.load(file)
    random.seed(f"{LAB['seed']} {state['shots']}")
    counts = {}
    for _ in range(request["shots"]):
        found = shot(request, state["balance"])
        counts[found] = counts.get(found, 0) + 1
        state["shots"] += 1
        state["balance"] += random.gauss(LAB["drift"], LAB["walk"])
    with open("lab.json", "w") as file:
        json.dump(state, file)
    print(json.dumps({"counts": counts}))


main()
