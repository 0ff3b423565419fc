"""The command `solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import RUN_OPTIONS, STUDIES, NetworkFile, OptionalOut, Options, command, run_options_except
from wq_trace.cli.terminal import say, say_table

if TYPE_CHECKING:
    from wq_trace.answers.answer import Answer

_LOOPS_SHOWN = 12
_OPTIONS: Options = {
    "iterations": (bool, None, None, "Show Hardy Cross's table."),
    "start_flows": (Path, "FILE", None, "Hardy Cross's first flows: pipe, and flow_l_s or flow_m3_s."),
    **run_options_except("mode", "hours", "quality_step", "pressure_driven", "max_steps_per_hour"),
    "solver": (*RUN_OPTIONS["solver"][:3], "hardy-cross, linear-fem or nodal."),
}


@command(_OPTIONS, STUDIES)
def solve(network: NetworkFile, out: OptionalOut = None, **options: Any) -> None:
    """Solve flows by Hardy Cross, finite elements or the nodal method, and compare with EPANET."""
    answer = wq_trace.solve(network, out=out, **options)
    if "iterations" in answer.tables:
        _say_iterations(answer)
    elif "iterations" in options:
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
