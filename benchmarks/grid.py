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
