"""Small synthetic networks for the tests."""

import math

OPTIONS = "[OPTIONS]\nUNITS LPS\nQUALITY Chlorine mg/L\nACCURACY 0.00001\n"
ONE_PIPE = "[JUNCTIONS]\nJ1 0 10\n[RESERVOIRS]\nR 50\n[PIPES]\nP1 R J1 1000 300 120\n[QUALITY]\nR 1\n"
PIPE_M3 = math.pi / 4 * 0.3**2 * 1000
PIPE_H = PIPE_M3 / 0.010 / 3600


def write_inp(folder, text, name="network.inp"):
    path = folder / name
    path.write_text(OPTIONS + text.replace(" | ", "\n") + "\n[END]\n", encoding="utf-8")
    return path


def at(result, node):
    return result.nodes.set_index("node").loc[node]
