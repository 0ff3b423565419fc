"""One synthetic campaign, saved in many forms and damaged in many ways."""

import csv
import datetime as dt
import random

import openpyxl
import pandas as pd
import pytest

from wq_trace.errors import InputError
from wq_trace.samples import SampleOptions, read_samples

# Site, date, time, chlorine and THM; how dates are written; a legacy encoding.
LANGUAGES = [
    (("SAMPLE SITE", "Date", "Time", "Free Chlorine", "TTHM"), "%m/%d/%y", "cp1252"),
    (("Messstelle", "Datum", "Uhrzeit", "Freies Chlor", "Summe THM"), "%d.%m.%Y", "cp1252"),
    (("Point de prélèvement", "Date", "Heure", "Chlore libre", "THM totaux"), "%d/%m/%Y", "cp1252"),
    (("Punto de muestreo", "Fecha", "Hora", "Cloro residual", "Trihalometanos"), "%d-%m-%Y", "cp1252"),
    (("採水地点", "採水日", "採水時刻", "遊離残留塩素", "総トリハロメタン"), "%Y/%m/%d", "cp932"),
]
FULL_WIDTH = str.maketrans("0123456789.", "０１２３４５６７８９．")
SITES = ("007", "J-1", "Main St, 4")


def campaign(rng):
    times = [dt.datetime(2024, 4, 11 + day, rng.randrange(24), rng.randrange(60)) for day in range(4)]
    return [(site, time, rng.randrange(1, 200) / 100, rng.randrange(5, 99)) for time in times for site in SITES]


def as_grid(truth, rng, layout, language, typed, comma, wide_digits):
    (site, date, time, chlorine, thm), date_form, _ = language
    unit, scale = rng.choice([("mg/L", 1), ("ppm", 1), ("ug/l", 1000)])

    def number(value):
        text = f"{value:g}".replace(".", "," if comma else ".")
        return value if typed else text.translate(FULL_WIDTH) if wide_digits else text

    def when(moment):
        return [moment.date(), moment.time()] if typed else [moment.strftime(date_form), moment.strftime("%H:%M")]

    if layout == "wide":
        visits = [truth[at : at + len(SITES)] for at in range(0, len(truth), len(SITES))]
        body = [[*when(visit[0][1]), *(number(row[2] * scale) for row in visit)] for visit in visits]
        return [[f"{chlorine} ({unit})"], [date, time, *SITES], *body]
    if layout == "long":
        grid = [[site, date, time, f"{chlorine} [{unit}]", thm]]
        grid += [[s, *when(t), number(c * scale), number(m)] for s, t, c, m in truth]
    else:
        grid = [[site, date, time, "Parameter", "Value", "Unit"]]
        for s, t, c, m in truth:
            measured = ((chlorine, c * scale, unit), ("pH", 7.2, ""), (thm, m / 1000, "mg/L"))
            grid += [[s, *when(t), name, number(value), its_unit] for name, value, its_unit in measured]
    order = rng.sample(range(len(grid[0])), len(grid[0]))
    return [["Survey, spring 2024"], []] * rng.randrange(2) + [[row[at] for at in order] for row in grid]


def save(folder, seed):
    rng = random.Random(seed)
    truth, language = campaign(rng), rng.choice(LANGUAGES)
    layout, form = rng.choice(["long", "wide", "parameters"]), rng.choice([",", ";", "\t", "xlsx"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", language[2]])
    wide_digits = encoding != "cp1252" and rng.random() < 0.2
    grid = as_grid(truth, rng, layout, language, form == "xlsx", rng.random() < 0.5, wide_digits)
    grid.insert(rng.randrange(len(grid)), [])
    path = folder / ("a.xlsx" if form == "xlsx" else "a.csv")
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in grid:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=form).writerows(grid)
    return path, truth, layout


@pytest.mark.parametrize("seed", range(120))
def test_every_form_gives_the_same_samples(tmp_path, seed):
    path, truth, layout = save(tmp_path, seed)
    samples = read_samples(path, options=SampleOptions(meanings="clock=use"))  # some of these times are at night
    sites, times, chlorine, thm = map(list, zip(*truth, strict=True))
    assert (list(samples.table.site), list(samples.table.time)) == (sites, times)
    assert list(samples.table.chlorine_mg_l) == pytest.approx(chlorine)
    assert layout == "wide" or list(samples.table.thm_ug_l) == pytest.approx(thm)
    assert samples.unused.empty and not samples.warnings


SCRAPS = [
    *'",;\t\n <.-:0\x00', "1e400", "9" * 400, "ND", "hour", "node", "Value", "Unit", "24:61", "1,234", "31/02/24",
    "٣", "²", "mg/L", "THM", "Time", "flag", "2024-01-02", "Temp",
]  # fmt: skip
ODD_CELLS = [*SCRAPS, None, True, 1e308, -1, 0.5, float("inf"), dt.time(1), dt.date.max, dt.timedelta(-1), [1]]


def ends_in_a_result(source):
    try:
        table = read_samples(source).table
    except InputError:
        return False
    assert len(table) and not (table.chlorine_mg_l < 0).any() and not (table.clock_h >= 24).any()
    assert (table.chlorine_mg_l.notna() | table.thm_ug_l.notna()).all()
    return True


def test_damaged_files_end_in_a_result_or_a_refusal(tmp_path, seeds=range(300)):
    results = 0
    for seed in seeds:
        rng = random.Random(seed)
        grid = as_grid(campaign(rng)[6:], rng, rng.choice(["long", "wide", "parameters"]), LANGUAGES[0], 0, 0, 0)
        if seed % 3:
            text = (
                "\n".join(";".join(row) for row in grid) if seed % 3 == 1 else ";Chlorine\n11 2.5 1\n3:30 0.5\n12 1 1"
            )
            for _ in range(rng.randrange(1, 6)):
                at = rng.randrange(len(text))
                text = text[:at] + rng.choice(SCRAPS) + text[at + rng.randrange(6) :]
            (source := tmp_path / "a.dat").write_text(text, encoding="utf-8")
        else:
            grid = [row for row in grid if len(row) > 1]
            for _ in range(rng.randrange(1, 8)):
                rng.choice(grid)[rng.randrange(len(grid[0]))] = rng.choice(ODD_CELLS)
            source = pd.DataFrame(grid[1:], columns=list(map(str, grid[0])))
        results += ends_in_a_result(source)
    assert len(seeds) / 3 < results < len(seeds)
