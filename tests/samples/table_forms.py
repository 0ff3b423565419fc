"""Known samples, written in a random combination of the forms that laboratories and operators use."""

import csv
import datetime as dt
import random

import openpyxl

SITES = ["J12", "J18", "J27", "J58", "J60"]
KEYS = "site date time chlorine thm temperature parameter value unit flag kind limit mean blank routine other total"
WORDS = {
    "en": "Sample point|Date collected|Time|Free chlorine|TTHM|Water temperature|Analyte|Result|Units|Qualifier"
    "|Sample type|MCL|Average|Trip Blank|Routine|Turbidity|Total chlorine",
    "de": "Messstelle|Datum|Uhrzeit|Freies Chlor|Summe THM|Wassertemperatur|Parameter|Messwert|Einheit|Vorzeichen"
    "|Probenart|Grenzwert|Mittelwert|Blindprobe|Routineprobe|Chlorid|Gesamtchlor",
    "pt": "Ponto de coleta|Data da coleta|Hora|Cloro residual livre|Trihalometanos|Temperatura|Parâmetro|Resultado"
    "|Unidade|Qualifier|Tipo de amostra|VMP|Média|Branco de campo|Rotina|Turbidez|Cloro total",
    "ja": "採水地点|採水日|採水時刻|遊離残留塩素|総トリハロメタン|水温|項目|結果|単位|不等号"
    "|区分|基準値|平均|ブランク|定期|気温|総残留塩素",
}
DATES = {
    "en": ["%m/%d/%Y", "%d-%b-%Y", "%Y-%m-%d"],
    "de": ["%d.%m.%Y"],
    "pt": ["%d/%m/%Y"],
    "ja": ["%Y/%m/%d", "R6.%m.%d"],
}
LAYOUTS = ("samples", "results", "sites across", "dates across", "parameters down")


class Form:
    """`truth` holds the site, date, minute of the day, quantity, value and whether it is below detection."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.language, self.layout = pick.choice(list(WORDS)), pick.choice(LAYOUTS)
        self.words = dict(zip(KEYS.split(), WORDS[self.language].split("|"), strict=True))
        self.is_workbook, self.date_form = self.chance(0.25), pick.choice(DATES[self.language])
        self.has_commas = self.language in ("de", "pt")
        self.quantities = ["chlorine", *(name for name in ("thm", "temperature") if self.chance())]
        self.units = {"chlorine": "mg/L", "thm": pick.choice(["µg/L", "mg/L"]), "temperature": "°C"}
        self.sites = pick.sample(SITES, pick.randint(2, 4))
        self.days = [dt.date(2024, month, pick.randint(1, 28)) for month in sorted(pick.sample(range(1, 13), 3))]
        has_clock = "across" not in self.layout and self.chance()
        visits = [(site, day) for day in self.days for site in self.sites]
        self.minutes = {visit: pick.randrange(360, 1200) if has_clock else None for visit in visits}
        self.has_clock, self.values = has_clock, {}
        for visit in visits:
            is_below = self.chance(0.15)
            self.values[*visit, "chlorine"] = (0.05 if is_below else pick.randint(10, 150) / 100, is_below)
            self.values[*visit, "thm"] = (pick.randint(11, 95), False)
            self.values[*visit, "temperature"] = (pick.randint(50, 250) / 10, False)
        self.truth = {
            (site, day, self.minutes[site, day], name, *value)
            for (site, day, name), value in self.values.items()
            if name in self.quantities
        }

    def chance(self, share=0.5):
        return self.random.random() < share

    def number(self, value):
        return value if self.is_workbook else f"{value:g}".replace(".", "," if self.has_commas else ".")

    def result(self, site, day, name, signed=True):
        value, is_below = self.values[site, day, name]
        cell = self.number(value / 1000 if (name, self.units[name]) == ("thm", "mg/L") else value)
        return cell if not (is_below and signed) else f"{cell}未満" if self.language == "ja" else f"<{cell}"

    def date(self, day):
        return day if self.is_workbook else day.strftime(self.date_form)

    def clock(self, site, day):
        time = dt.time(*divmod(self.minutes[site, day], 60))
        return time if self.is_workbook else time.strftime("%I:%M %p" if self.language == "en" else "%H:%M")

    def named(self, name):
        return f"{self.words[name]} ({self.units[name]})"

    def visit(self, site, day):
        when = {"time": self.clock(site, day)} if self.has_clock else {}
        return {self.words[key]: cell for key, cell in {"site": site, "date": self.date(day), **when}.items()}

    def listed(self, records):
        """Rows under a header, with what else a list may have: control samples, blanks for "as above", a mean."""
        words = self.words
        if self.chance(0.3):
            control = records[0] | {words["kind"]: words["blank"]}
            records = [each | {words["kind"]: words["routine"]} for each in records]
            records.insert(self.random.randint(1, len(records)), control)
        elif self.chance(0.4):
            dates = [each[words["date"]] for each in records]
            for each, above, own in zip(records[1:], dates, dates[1:], strict=False):
                each[words["date"]] = "" if own == above else own
        if self.chance(0.3):
            records = [{"No.": number} | each for number, each in enumerate(records, 1)]
        header = list(records[0])
        if self.chance(0.3):
            self.random.shuffle(header)
        if self.layout == "samples" and self.chance(0.3):
            records.append({words["site"]: words["mean"], self.named("chlorine"): self.number(0.77)})
        return [header, *([each.get(name, "") for name in header] for each in records)]

    def samples(self, days):
        others = {self.words["other"]: self.number(12.5), "pH": self.number(7.4), self.words["limit"]: 4}
        others = {name: cell for name, cell in others.items() if self.chance(0.3)}
        return self.listed(
            [
                self.visit(site, day)
                | {self.named(name): self.result(site, day, name) for name in self.quantities}
                | others
                for day in days
                for site in self.sites
            ]
        )

    def results(self, days):
        words, has_flags, has_limits, has_others, records = self.words, self.chance(), self.chance(), self.chance(), []
        for site, day in ((site, day) for day in days for site in self.sites):
            for name in [*self.quantities, *["other"] * has_others]:
                is_other = name == "other"
                own = self.visit(site, day) | {words["parameter"]: words[name]}
                if has_flags:
                    own[words["flag"]] = "<" * (not is_other and self.values[site, day, name][1])
                own[words["value"]] = self.number(0.3) if is_other else self.result(site, day, name, not has_flags)
                records.append(
                    own | {words["unit"]: self.units.get(name, "mg/L")} | ({words["limit"]: 4} if has_limits else {})
                )
        return self.listed(records)

    def crossed(self, days):
        rows, in_corner, has_means, has_gaps = [], self.chance(0.3), self.chance(), self.chance()
        for name in self.random.sample(self.quantities, len(self.quantities)):
            block = [
                ["", *self.sites],
                *([self.date(day), *(self.result(site, day, name) for site in self.sites)] for day in days),
            ]
            if self.layout == "dates across":
                block = [list(row) for row in zip(*block, strict=True)]
            block[0][0] = (
                self.named(name) if in_corner else self.words["site" if self.layout == "dates across" else "date"]
            )
            if has_means:
                block = [[*row, self.number(0.77) if at else self.words["mean"]] for at, row in enumerate(block)]
                block.append(
                    [self.words[self.random.choice(["mean", "limit"])], *[self.number(0.66)] * (len(block[0]) - 1)]
                )
            rows += [[self.named(name)]] * (not in_corner) + block + [[]] * has_gaps
        return rows

    def sideways(self, days):
        words, visits = self.words, [(site, day) for day in days for site in self.sites]
        rows = [
            [words["parameter"], words["unit"], words["limit"], *(site for site, _ in visits)],
            [words["date"], "", "", *(self.date(day) for _, day in visits)],
            *([[words["time"], "", "", *(self.clock(*visit) for visit in visits)]] if self.has_clock else []),
        ]
        body = [
            [words[name], self.units[name], 4, *(self.result(*visit, name) for visit in visits)]
            for name in self.quantities
        ]
        body.append([words["other"], "", "", *[self.number(0.3)] * len(visits)])
        rows += self.random.sample(body, len(body))
        return rows if self.chance() else [row[:2] + row[3:] for row in rows]

    def write(self, folder):
        make = {"samples": self.samples, "results": self.results, "parameters down": self.sideways}
        parts = [[day] for day in self.days] if self.chance(0.35) else [self.days]
        title = [["Riverside Water"], []] * self.chance(0.3)
        grids = [make.get(self.layout, self.crossed)(days) for days in parts]
        if self.is_workbook:
            book = openpyxl.Workbook(write_only=True)
            for days, grid in zip(parts, grids, strict=True):
                sheet = book.create_sheet(f"{days[0]:%B}" if len(parts) > 1 else "Sheet1")
                for row in title + grid:
                    sheet.append(row)
            book.save(path := folder / "table.xlsx")
            return path
        with (path := folder / "table.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter=";" if self.has_commas else self.random.choice(",\t"))
            writer.writerows(title + [row for grid in grids for row in [*grid, []]])
        return path


def as_read(table):
    minutes = [None if hours != hours else round(hours * 60) for hours in table.clock_h]
    columns = {"chlorine": "chlorine_mg_l", "thm": "thm_ug_l", "temperature": "temperature_c"}
    return [
        (row["site"], row["date"].date(), minute, name, round(row[column], 6), row.get(f"{name}_below", False))
        for row, minute in zip(table.to_dict("records"), minutes, strict=True)
        for name, column in columns.items()
        if row[column] == row[column]
    ]
