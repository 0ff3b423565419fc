"""The command `check`."""

import json
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, SAMPLE_OPTIONS, NetworkFile, SampleFiles, command
from wq_trace.cli.terminal import notice_lines, say, say_table
from wq_trace.errors import InputError
from wq_trace.wording import count_of, some_of

_FORMULAS = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}


@command(RUN_OPTIONS | SAMPLE_OPTIONS)
def check(
    network: NetworkFile,
    samples: SampleFiles = None,
    format: Annotated[str, typer.Option("--format", metavar="KIND", help="table or json.")] = "table",
    **options: Any,
) -> None:
    """Say what was read from a network and its samples, and what is suspicious."""
    if format not in ("table", "json"):
        raise InputError(f"The format is {format!r}, but it must be table or json.", "format", code="bad-setting")
    result = wq_trace.check(network, *(samples or ()), **options)
    if format == "json":
        say(json.dumps(result.to_dict(), indent=2))
        return
    say_table(["Network", result.facts["network"]], _fact_rows(result.facts), text_columns=(0, 1))
    say(*result.facts["notes"], *result.facts["schedule"])
    for table in result.samples:
        matched = f"{count_of(len(table['sites']), 'site')} matched, {len(table['unknown_sites']):,} unknown"
        say("", f"{table['file']}: {matched}", *(f"  {note}" for note in table["notes"]))
    say("", f"{count_of(len(result.findings), 'finding')}:" if result.findings else "Nothing looks suspicious.")
    say(*(f"  {line}" for line in notice_lines(result.findings)))


def _fact_rows(facts: dict[str, Any]) -> list[list[str]]:
    units = "{flow}, lengths in {length}, diameters in {diameter}".format(**facts["units"])
    steps = f"hydraulic step {facts['hydraulic_step_s']:,} s, quality step {facts['quality_step_s']:,} s"
    rows = {
        "Parts": ", ".join(count_of(count, name[:-1]) for name, count in facts["counts"].items() if count),
        "Encoding": facts["encoding"],
        "Units": None if facts["notes"] else units,  # tables have a unit for each column
        "Head loss": _FORMULAS[facts["headloss"]],
        "Pipe length": f"{facts['length_km']:,.2f} km",
        "Mean demand": f"{facts['demand_l_s']:,.2f} L/s ({facts['demand_l_s'] * 86.4:,.0f} m³/day)",
        "Sources": some_of(facts["sources"], 10) or "none",
        "Times": f"{facts['duration_h']:g} h, {steps}" if facts["duration_h"] else "no duration",
        "Reactions": facts["reactions"],
        "Mode": facts["mode"],
    }
    return [[name, text] for name, text in rows.items() if text]
