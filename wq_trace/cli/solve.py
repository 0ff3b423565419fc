"""The command `solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import RUN_OPTIONS, NetworkFile, app, with_options
from wq_trace.cli.terminal import say, say_table

if TYPE_CHECKING:
    from wq_trace.answers.answer import Answer

_LOOPS_SHOWN = 12
_NOT_STEADY = ("mode", "hours", "quality_step", "pressure_driven", "max_steps_per_hour")
_OPTIONS = {name: option for name, option in RUN_OPTIONS.items() if name not in _NOT_STEADY}
_OPTIONS["solver"] = (*RUN_OPTIONS["solver"][:3], "hardy-cross, linear-fem or nodal.")


@app.command(rich_help_panel="Studies")
@with_options(_OPTIONS)
def solve(
    network: NetworkFile,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Folder for the results.")] = None,
    iterations: Annotated[bool, typer.Option("--iterations", help="Show Hardy Cross's table.")] = False,
    start_flows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Hardy Cross's first flows: pipe, and flow_l_s or flow_m3_s.")
    ] = None,
    **settings: Any,
) -> None:
    """Solve flows by Hardy Cross, finite elements or the nodal method, and compare with EPANET."""
    answer = wq_trace.solve(network, iterations=iterations, start_flows=start_flows, out=out, **settings)
    if "iterations" in answer.tables:
        _say_iterations(answer)
    elif iterations:
        say("The network has no loops, so its demands alone give its flows.")
    say_answer(answer, out)


def _say_iterations(answer: "Answer") -> None:
    sums, pipes = answer.tables["corrections"], answer.tables["iterations"].groupby(["iteration", "loop"])
    for loop in sums.head(_LOOPS_SHOWN).to_dict("records"):
        rows = [
            [row["pipe"], *_decimals(row["r"], row["flow_l_s"] / 1000, row["loss_m"], row["loss_over_flow"])]
            for row in pipes.get_group((loop["iteration"], loop["loop"])).to_dict("records")
        ]
        rows.append(["Sum", "", "", *_decimals(loop["sum_of_loss_m"], loop["sum_of_loss_over_flow"])])
        if loop["head_difference_m"]:
            rows.append(["Fixed heads", "", "", *_decimals(loop["head_difference_m"]), ""])
        rows.append(["Correction", "", *_decimals(loop["correction_l_s"] / 1000), "", ""])
        say(f"Iteration {loop['iteration']}, loop {loop['loop']}")
        say_table(["Pipe", "r", "Q, m³/s", "h, m", "h/Q"], rows, [0])
        say("")
    if len(sums) > _LOOPS_SHOWN:
        say(f"With --out, iterations.csv holds {len(sums) - _LOOPS_SHOWN:,} more of these.", "")


def _decimals(*values: float) -> list[str]:
    return [f"{value:z.4f}" for value in values]
