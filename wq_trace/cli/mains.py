"""The commands `mains` and `equivalent-length`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import RUN_OPTIONS, STUDIES, NetworkFile, OptionalOut, Options, command

_PIPE, _INDEX = "Reference pipe", "Distribution index"
_WATER_OPTIONS = {name: option for name, option in RUN_OPTIONS.items() if option[2] != RUN_OPTIONS["mode"][2]}
_LENGTH_OPTIONS: Options = {
    "diameter_mm": (float, "MM", _PIPE, "Default: 300."),
    "roughness": (float, "X", _PIPE, "In the network's formula. Default: C = 130, 0.1 mm or n = 0.011."),
    "flow_l_s": (float, "L_S", _PIPE, "The flow at which losses are compared. Default: 1 m/s in this pipe."),
    "pairs": (int, "N", _INDEX, "With more pairs of nodes than this, take a sample of this size. Default: 300."),
    "seed": (int, "N", _INDEX, "Seed of the sample. Default: 0."),
    "encoding": RUN_OPTIONS["encoding"],
}


@command(_WATER_OPTIONS, STUDIES)
def mains(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="TOML file of reaches and prices.", show_default=False)],
    out: OptionalOut = None,
    **settings: Any,
) -> None:
    """Size a transmission main at least cost, by gravity or pumped."""
    say_answer(wq_trace.mains(file, out=out, **settings), out)


@command(_LENGTH_OPTIONS, STUDIES)
def equivalent_length(
    network: NetworkFile,
    from_node: Annotated[str | None, typer.Option("--from", metavar="NODE", help="Where the water enters.")] = None,
    to: Annotated[str | None, typer.Option(metavar="NODE", help="Where it leaves.")] = None,
    out: OptionalOut = None,
    **options: Any,
) -> None:
    """Find the one pipe that loses the same head as the network between two nodes, or its mean over all pairs."""
    say_answer(wq_trace.equivalent_length(network, from_node=from_node, to=to, out=out, **options), out)
