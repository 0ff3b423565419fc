"""Write the manual's tables of options and study keys from the code: `python docs/generate.py`."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer

from wq_trace.cli import app
from wq_trace.settings import Settings
from wq_trace.settings.limits import CHLORAMINE_PRESETS, PRESETS
from wq_trace.settings.study import _FULL_NAMES as KEY_OF_OPTION

REFERENCE = Path(__file__).parent / "reference"
GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
RUN_SETTINGS = "Settings of a run"

# A key that has an option is explained by that option's help.
KEYS_WITHOUT_OPTION = {
    "sources": "Each source's own water. See [below](#sources-and-groups).",
    "boosters": "Set-point boosters, as junction or tank = mg/L.",
    "tracked_sources": "Through time, how many inflows at junctions get their own share. "
    "Smaller ones are `(other inflows)`.",
    "bulk_order": "The order of `bulk_per_day`.",
    "wall_mg_m2_day": "Zero-order wall decay. It adds to a first-order rate given with it.",
    "roughness_factor": "First-order wall decay by EPANET's roughness correlation, giving m/day.",
    "groups": "Rates for groups of pipes. See [below](#sources-and-groups).",
    "fitted_range": "The [doses and temperatures](chemistry.md#outside-what-was-fitted) of the bottle tests.",
    "nitrification_above_c": "A sign of [nitrification](chemistry.md#nitrification): water warmer than this.",
    "nitrification_below_mg_l": "Another: total chlorine below this.",
    "nitrification_age_h": "The third: water older than this.",
    "uncertainty": "The covariance and scatter that a calibration found.",
    "calibration": "A calibration's [verdict](results.md#what-a-result-rests-on).",
    "assumed": "The settings that only stand in for missing values.",
    "campaigns": "The conditions of each [campaign](calibration.md#campaigns).",
    "k20": "K₂₀ of the [THM law](methods.md#thm).",
    "m": "Its exponent.",
    "mu": "Its factor for each °C.",
    "chlorine_min_mg_l": "Your own lower limit, laid over the preset.",
    "chlorine_max_mg_l": "Your own upper limit.",
    "thm_max_ug_l": "Your own THM limit.",
    "haa5_max_ug_l": "Your own HAA5 limit.",
}


def commands() -> dict[str, Any]:
    return typer.main.get_command(app).commands


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    header, *body = ("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (headings, *rows))
    return "\n".join([header, "|---" * len(headings) + "|", *body])


def shown(default: object) -> str:
    """A default as the manual gives it, or nothing where there is none worth giving."""
    if default is None or default is False or default in ((), {}, []):
        return ""
    if isinstance(default, Path) and default.is_absolute():
        return f"`{default.relative_to(Path.home()).as_posix()}` in your home folder"
    return f"{default:g}" if isinstance(default, int | float) else f"`{default}`"


def is_option(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def usage(parameter: Any) -> str:
    if not is_option(parameter):
        return parameter.metavar or parameter.name.upper()
    return " ".join(filter(None, [", ".join(parameter.opts), parameter.metavar]))


def option_row(parameter: Any) -> tuple[str, str]:
    default = shown(parameter.default)
    return f"`{usage(parameter)}`", f"{parameter.help or ''} {default and f'Default: {default}.'}".strip()


def shared_options() -> dict[str, list[tuple[str, str]]]:
    """The rows that several commands show in a panel of their help, under the heading that the manual gives them."""
    uses = Counter(
        (each.rich_help_panel, option_row(each)) for command in commands().values() for each in command.params
    )
    of_run = {option_row(each) for each in commands()["run"].params}
    groups: dict[str, list[tuple[str, str]]] = {}
    for (panel, row), count in uses.items():
        if panel and count > 1:
            groups.setdefault(RUN_SETTINGS if row in of_run else panel, []).append(row)
    return groups


def share_in_words(heading: str, group: Sequence[tuple[str, str]], rows: Sequence[tuple[str, str]]) -> str:
    link = f"[{heading.lower()}](#{heading.lower().replace(' ', '-')})"
    flags = {row: f"`{row[0].strip('`').split()[0]}`" for row in group}
    taken, left = ([flag for row, flag in flags.items() if (row in rows) is wanted] for wanted in (True, False))
    if len(left) > len(taken):
        return f"{', '.join(taken)} of {link}" if taken else ""
    return f"{link} except {', '.join(left)}" if left else link


def command_tables() -> str:
    groups, parts = shared_options(), []
    shared = {row for group in groups.values() for row in group}
    for name, command in commands().items():
        visible = [each for each in command.params if not each.hidden]
        rows = [option_row(each) for each in visible]
        needed = sorted((each for each in visible if each.required or not is_option(each)), key=is_option)
        own = [option_row(each) for each in visible if usage(each) not in ("NETWORK", "--out DIR")]
        own = [row for row in own if row not in shared and row[1]]
        synopsis = [usage(each) for each in needed]
        synopsis += ["[--out DIR]" for each in visible if usage(each) == "--out DIR" and not each.required]
        also = "; ".join(filter(None, (share_in_words(*group, rows) for group in groups.items())))
        parts += [f"## {name}", f"`{' '.join(['wq-trace', name, *synopsis])}`", command.help]
        parts += [table(("Option", "Meaning"), own)] * bool(own) + [f"Also: {also}."] * bool(also)
    for heading, group in groups.items():
        parts += [f"## {heading}", table(("Option", "Meaning"), group)]
    return "\n\n".join(parts)


def allowed(name: str) -> str:
    annotation = Settings.model_fields[name].annotation
    if get_origin(annotation) is Literal:
        return ", ".join(f"`{value}`" for value in get_args(annotation))
    schema = Settings.model_json_schema()["properties"][name]
    schema = schema.get("anyOf", [schema])[0]
    if "maximum" not in schema:
        return f"from {schema['minimum']:g}" if "minimum" in schema else ""
    low = f"{schema['minimum']:,g}" if "minimum" in schema else f"over {schema['exclusiveMinimum']:g},"
    return f"{low} to {schema['maximum']:,.10g}"


def key_table() -> str:
    flags = {}
    for command in ("calibrate", "run"):
        for each in filter(is_option, commands()[command].params):
            name = each.opts[0].removeprefix("--").replace("-", "_")
            flags[KEY_OF_OPTION.get(name, name)] = each.opts[0]
    rows = []
    for name, field in Settings.model_fields.items():
        meaning = f"As `{flags[name]}`" if name in flags else KEYS_WITHOUT_OPTION.get(name, field.description)
        if meaning is None:
            raise LookupError(f"Explain the study key {name!r} in KEYS_WITHOUT_OPTION, in docs/generate.py.")
        rows.append((f"`{name}`", meaning, allowed(name), shown(field.default)))
    return table(("Key", "Meaning", "Values", "Default"), rows)


def limit_table() -> str:
    rows = []
    for name, free in PRESETS.items():
        residuals = (free, CHLORAMINE_PRESETS[name])
        ranges = [
            f"{each.chlorine_min_mg_l:g} to {each.chlorine_max_mg_l:g}" if each.chlorine_min_mg_l else ""
            for each in residuals
        ]
        rows.append((f"`{name}`", *ranges, shown(free.thm_max_ug_l), shown(free.haa5_max_ug_l)))
    headings = "Chlorine, mg/L", "Chloramine as total chlorine, mg/L", "Highest THM, µg/L", "Highest HAA5, µg/L"
    return table(("`--limits`", *headings), rows)


def regenerated(text: str) -> str:
    writers = {"commands": command_tables, "keys": key_table, "limits": limit_table}
    return GENERATED.sub(lambda found: f"{found[1]}\n{writers[found[2]]()}\n\n{found[3]}", text)


if __name__ == "__main__":
    for page in REFERENCE.glob("*.md"):
        page.write_text(regenerated(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
