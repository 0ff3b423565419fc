"""Write the synthetic town and its two years of results: python data/make_town.py [FOLDER]

The results come from EPANET-MSX and the equations below, not from wq-trace's transport engine.
"""

import contextlib
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from epanet_plus import EPyT

from wq_trace.network import NetworkBuilder
from wq_trace.network.inp.writing import inp_text

SEED = 11
MONTHS = pd.period_range("2023-10", "2025-09", freq="M")
BULK_PER_DAY, WALL_M_PER_DAY, THETA = 0.2, 0.03, 1.05
THM_K20, THM_PER_DEGREE, THM_ORDER, HAA5_YIELD_UG_MG = 0.0012, 1.078, 1.618, 21.0
THMFP_UG_L = {"River": 156.0, "Wells": 30.0}
FOULED_MAIN, FOULED_WALL_M_PER_DAY = "Orchard-main", 1.1  # in the last month only
CHLORINE_NOISE_MG_L, BY_PRODUCT_NOISE, DETECTION_LIMIT_MG_L = 0.025, 0.03, 0.05
WARM_UP_DAYS = 24
DAY = (45, 36, 32, 32, 40, 72, 130, 162, 150, 126, 112, 106, 106, 100, 94, 96, 108, 128, 148, 154, 142, 120, 94, 67)
CONTROLS = """[CONTROLS]
LINK Well-pump OPEN AT CLOCKTIME 6 AM
LINK Well-pump CLOSED AT CLOCKTIME 10 PM
LINK Hill-pump OPEN AT CLOCKTIME 10 PM
LINK Hill-pump CLOSED AT CLOCKTIME 5 AM

"""
# Name: node, purpose, and the hour of the visit. By-products are measured at all but the routine sites.
SITES = {
    "River Works": ("River", "inlet", 7),
    "Well Field": ("Wells", "inlet", 7),
    "Town Hall": ("J15", "by-products", 8),
    "Fire Station": ("J8", "routine", 9),
    "Library": ("J12", "routine", 9),
    "Station Road": ("J27", "routine", 10),
    "Eastgate Market": ("J23", "by-products", 11),
    "さくら公園": ("J25", "routine", 11),
    "Orchard School": ("O4", "by-products", 12),
    "Mill Lane Clinic": ("O6", "routine", 13),
    "Ridge Road": ("H3", "routine", 14),
    "Hilltop Care Home": ("H7", "by-products", 15),
}
STUDY = """# The synthetic town. Bottle tests gave each source's THM formation potential, and how by-products form.
limits = "us"
k20 = {k20:g}
haa5_yield_ug_mg = {haa5:g}
thmfp_ug_l = {River:g}  # the river's

[sources.Wells]
thmfp_ug_l = {Wells:g}
"""
MODEL = """[OPTIONS]
AREA_UNITS M2
RATE_UNITS HR
SOLVER EUL
TIMESTEP 300
ATOL 0.0005
[SPECIES]
BULK CL MG
BULK THM UG 0.05 0.001
BULK HAA UG 0.05 0.001
BULK FP UG 0.05 0.001
[COEFFICIENTS]
CONSTANT KB {bulk}
CONSTANT KT {thm}
CONSTANT WARMTH {warmth}
PARAMETER KW {wall}
[TERMS]
GAP (FP - THM)*STEP(FP - THM) + 0.000001
[PIPES]
RATE CL -(KB + 4*KW/D)*WARMTH*CL
{by_products}
[TANKS]
RATE CL -KB*WARMTH*CL
{by_products}
[PARAMETERS]
{fouled}
[QUALITY]
{sources}
"""
BY_PRODUCTS = f"RATE THM KT*CL*GAP^{THM_ORDER}\nRATE HAA {HAA5_YIELD_UG_MG}*KB*WARMTH*CL\nRATE FP 0"


def town_text(rng: np.random.Generator) -> str:
    town, places, pipes = NetworkBuilder("town", duration_h=24 * 7), {}, []
    town.add_pattern("day", np.round(np.array(DAY) / np.mean(DAY), 3))

    def junction(name: str, x: float, y: float, elevation_m: float, demand_l_s: float) -> None:
        places[name] = x, y = round(x + rng.uniform(-70, 70)), round(y + rng.uniform(-70, 70))
        demand_l_s = round(demand_l_s * rng.uniform(0.6, 1.4), 2)
        town.add_junction(name, elevation_m=elevation_m, demand_l_s=demand_l_s, pattern="day", x=x, y=y)

    def pipe(start: str, end: str, diameter_mm: int, name: str = "") -> None:
        pipes.append(name or f"P{len(pipes) + 1}")
        length_m = round(1.1 * math.dist(places[start], places[end]))
        town.add_pipe(pipes[-1], start, end, length_m=length_m, diameter_mm=diameter_mm, roughness=120)

    for column, row in np.ndindex(7, 5):
        junction(f"J{5 * column + row + 1}", 1200 + 450 * column, 1500 + 400 * row, 10 + 2 * row, 1.2)
    for column, row in np.ndindex(7, 5):
        here = 5 * column + row + 1
        if column < 6 and (row in (0, 2, 4) or (column + row) % 3):
            pipe(f"J{here}", f"J{here + 5}", 300 if row == 2 else 150)
        if row < 4 and (column in (0, 3, 6) or (column + row) % 2):
            pipe(f"J{here}", f"J{here + 1}", 250 if column in (3, 6) else 150)
    orchard = (1500, 700), (1100, 550), (1850, 450), (750, 200), (1450, 150), (2250, 100)
    for number, (x, y) in enumerate(orchard, 1):
        junction(f"O{number}", x, y, 8, 0.6)
    pipe("J6", "O1", 150, FOULED_MAIN)
    for start, end in ("12", "13", "24", "25", "35", "36"):
        pipe(f"O{start}", f"O{end}", 100)
    hill = (1650, 3500), (1600, 3900), (1150, 4100), (2050, 4200), (1550, 4450), (700, 4400), (350, 4750), (2500, 4450)
    for number, (x, y) in enumerate(hill, 1):
        junction(f"H{number}", x, y, 20 if number == 1 else 42 + number, 0.5 * (number > 1))
    for start, end in ("12", "23", "24", "35", "45", "36", "67", "48"):
        pipe(f"H{start}", f"H{end}", 100 if end in "78" else 150)

    town.add_reservoir("River", head_m=5, chlorine_mg_l=1.3, x=0, y=2400)
    town.add_reservoir("Wells", head_m=0, chlorine_mg_l=0.7, x=4900, y=900)
    places |= {"Tower": (2650, 3550), "Hill-tank": (1550, 4850)}
    for name, floor_m, diameter_m, level_m in (("Tower", 52, 16, 4.5), ("Hill-tank", 88, 13, 3.5)):
        x, y = places[name]
        sizes = {"elevation_m": floor_m, "diameter_m": diameter_m, "initial_level_m": level_m, "max_level_m": 8}
        town.add_tank(name, **sizes, x=x, y=y)
    junction("R1", 450, 2350, 6, 0)
    junction("W1", 4500, 1150, 6, 0)
    for start, end, diameter_mm in (("R1", "J3", 300), ("W1", "J31", 250), ("J20", "Tower", 250)):
        pipe(start, end, diameter_mm)
    pipe("H5", "Hill-tank", 150)
    town.add_pump("River-pump", "River", "R1", curve_l_s_m=[(32, 52)])
    town.add_pump("Well-pump", "Wells", "W1", curve_l_s_m=[(28, 58)])
    town.add_pump("Hill-pump", "J10", "H1", curve_l_s_m=[(12, 40)])
    text = inp_text(town.build())
    text = text.replace("ORDER WALL 1", "ORDER WALL 1\nGLOBAL BULK -0.3\nGLOBAL WALL -0.05")  # a modeller's guess
    return text.replace("[TIMES]", f"{CONTROLS}[TIMES]").replace("[TITLE]\ntown", "[TITLE]\nA synthetic town")


def conditions(month: pd.Period, rng: np.random.Generator) -> tuple[float, dict[str, dict[str, float]]]:
    """The water's temperature, and what leaves each source. The river's works doses more in summer."""
    summer = math.cos(2 * math.pi * (month.month - 7.7) / 12)
    river = {"CL": 1.3 + 0.15 * summer, "THM": 26 + 10 * summer, "HAA": 16 + 5 * summer}
    wells = {"CL": 0.7, "THM": 4, "HAA": 2.5}
    waters = {
        source: {name: value * rng.normal(1, 0.05) for name, value in water.items()} | {"FP": THMFP_UG_L[source]}
        for source, water in (("River", river), ("Wells", wells))
    }
    return 15 + 9 * summer + 0.07 * (month - MONTHS[0]).n + rng.normal(0, 0.5), waters


def true_values(text: str, temperature_c: float, waters: dict[str, dict[str, float]], fouled: bool) -> dict:
    """Chlorine, THM and HAA5 at each site at the hour of its visit, once the start is forgotten."""
    model = MODEL.format(
        bulk=BULK_PER_DAY / 24,
        wall=WALL_M_PER_DAY / 24,
        warmth=THETA ** (temperature_c - 20),
        thm=THM_K20 * THM_PER_DEGREE ** (temperature_c - 20),
        by_products=BY_PRODUCTS,
        fouled=f"PIPE {FOULED_MAIN} KW {FOULED_WALL_M_PER_DAY / 24}" * fouled,
        sources="\n".join(f"NODE {at} {name} {value}" for at in waters for name, value in waters[at].items()),
    )
    found, longer = {}, f"[TIMES]\nDURATION {24 * (WARM_UP_DAYS + 1)}\n[REPORT]\nSUMMARY NO\n[END]"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("town.inp").write_text(text.replace("[END]", longer))
        Path("town.msx").write_text(model)
        msx = EPyT("town.inp", use_project=False)
        msx.load_msx_file("town.msx")
        msx.MSXsolveH()
        msx.MSXinit(0)
        left = 1
        while left > 0:
            now, left = msx.MSXstep()
            for site, (node, _, hour) in SITES.items():
                if now == (24 * WARM_UP_DAYS + hour) * 3600:
                    found[site] = [msx.MSXgetqual(0, msx.getnodeindex(node), species) for species in (1, 2, 3)]
        msx.close()
    return found


def results(text: str, month: pd.Period, rng: np.random.Generator) -> pd.DataFrame:
    temperature_c, waters = conditions(month, rng)
    true, rows = true_values(text, temperature_c, waters, month == MONTHS[-1]), []
    second_tuesday = pd.date_range(month.start_time, periods=2, freq="W-TUE")[1]
    for site, (_, purpose, hour) in SITES.items():
        chlorine = true[site][0] + rng.normal(0, CHLORINE_NOISE_MG_L) * (0.4 if purpose == "inlet" else 1)
        thm, haa5 = (
            f"{value * rng.normal(1, BY_PRODUCT_NOISE):.1f}" * (purpose != "routine") for value in true[site][1:]
        )
        shown = f"{chlorine:.2f}" if chlorine >= DETECTION_LIMIT_MG_L else f"<{DETECTION_LIMIT_MG_L}"
        warmth = f"{temperature_c + rng.normal(0, 0.3):.1f}"
        rows.append((site, f"{second_tuesday:%Y-%m-%d}", f"{hour:02}:00", shown, thm, haa5, warmth))
    headers = ["Site", "Date", "Time", "Free chlorine (mg/L)", "TTHM (µg/L)", "HAA5 (µg/L)", "Temperature (°C)"]
    return pd.DataFrame(rows, columns=headers)


def main(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    text = town_text(rng)
    (folder / "town.inp").write_text(text, encoding="utf-8", newline="\n")
    (folder / "town.toml").write_text(
        STUDY.format(k20=THM_K20, haa5=HAA5_YIELD_UG_MG, **THMFP_UG_L), encoding="utf-8", newline="\n"
    )
    months = [results(text, month, rng) for month in MONTHS]
    tables = {
        "sites": pd.DataFrame([(name, *site[:2]) for name, site in SITES.items()], columns=["site", "node", "purpose"]),
        "samples": pd.concat(months[:-2]),
        str(MONTHS[-2]): months[-2],
        str(MONTHS[-1]): months[-1],
    }
    for name, table in tables.items():
        table.to_csv(folder / f"town_{name}.csv", index=False, encoding="utf-8-sig", lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else Path(__file__).resolve().parent)
