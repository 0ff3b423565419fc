"""A synthetic network of any size."""

import numpy as np


def grid_text(side, seed=0, sources=1, keep=1.0, demand_l_s=1.0):
    """A grid of streets fed from its corners. Each north-south pipe past the first column stays with chance `keep`."""
    rng = np.random.default_rng(seed)
    count = side * side
    demands = rng.uniform(0.2, 1.8, count) * demand_l_s
    pairs = [(i, i + 1) for i in range(count) if (i + 1) % side]
    pairs += [(i, i + side) for i in range(count - side) if i % side == 0 or rng.random() < keep]
    lengths, sizes = rng.uniform(80, 400, len(pairs)), rng.choice([150, 200, 300, 400], len(pairs))
    corners = [0, count - 1, side - 1, count - side][:sources]
    lines = ["[JUNCTIONS]", *(f"J{i} 0 {demand:.6f}" for i, demand in enumerate(demands))]
    lines += ["[RESERVOIRS]", *(f"R{i} {80 - 0.05 * i}" for i in range(sources))]
    lines += ["[PIPES]", *(f"F{i} R{i} J{corner} 300 500 120" for i, corner in enumerate(corners))]
    lines += [f"P{i} J{a} J{b} {lengths[i]:.1f} {sizes[i]} 120" for i, (a, b) in enumerate(pairs)]
    lines += ["[QUALITY]", *(f"R{i} {1 - 0.2 * i}" for i in range(sources))]
    lines += ["[COORDINATES]", *(f"J{i} {i % side * 200} {i // side * 200}" for i in range(count))]
    lines += [f"R{i} {corner % side * 200 - 100} {corner // side * 200 - 100}" for i, corner in enumerate(corners)]
    return "\n".join(lines) + "\n"


def city_text(side, seed=0, district=50):
    """A grid in square districts, each with a tank on its streets and a main from one of four works, and daily demand.

    A larger city has more districts, so that its water is no older.
    """
    rng = np.random.default_rng(seed)
    count, across = side * side, max(1, round(side / district))
    hours = np.arange(24)
    lines = [grid_text(side, seed, sources=0, keep=0.2, demand_l_s=0.1), "[PATTERNS]"]
    lines += ["1 " + " ".join(f"{each:.3f}" for each in 1 - 0.5 * np.cos((hours - 3) * np.pi / 12))]
    lines += ["[RESERVOIRS]", *(f"R{i} 120" for i in range(4))]
    for number in range(across**2):
        row, column = ((at + 0.5) * side / across for at in divmod(number, across))
        inlet, tank = (int(row + shift) * side + int(column + shift) for shift in (-district / 5, district / 5))
        width_m, supply_mm = rng.uniform(20, 30), 400 * (count / (across * district) ** 2) ** 0.38
        lines += ["[TANKS]", f"T{number} 105 8 0 15 {width_m:.1f} 0", "[PIPES]"]
        lines += [
            f"M{number} R{number % 4} J{inlet} 500 {supply_mm:.0f} 120",
            f"S{number} T{number} J{tank} 100 300 120",
        ]
    return "\n".join([*lines, "[OPTIONS]", "UNITS LPS", "[TIMES]", "DURATION 24", ""])
