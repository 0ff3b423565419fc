"""The command `pressure`."""

from pathlib import Path
from typing import Any

import wq_trace
from wq_trace.cli.answering import say_answer
from wq_trace.cli.app import STUDIES, NetworkFile, OptionalOut, Options, command, run_options_except

_CASES, _PIPES, _EPANET = "Cases", "Service pipes", "EPANET's pressure-driven demand"
_OPTIONS: Options = {
    "levels": (str, "M,M,...", _CASES, "Water levels of the source to try, in metres, such as 60,52.5,45."),
    "source": (str, "ID", _CASES, "The reservoir or tank whose level changes, if there are several."),
    "close": (list[str], "ID", _CASES, "Close this link. Repeat it to close others, each in turn."),
    "method": (str, "NAME", _CASES, "service-pipe (default), or epanet for networks with pumps and valves."),
    "service_pipes": (Path, "FILE", _PIPES, "Table of each node's service pipes and tap height."),
    "service_diameter": (float, "MM", _PIPES, "Where the table gives none. Default: 20."),
    "service_length": (float, "M", _PIPES, "Default: 20."),
    "service_roughness": (float, "MM", _PIPES, "Colebrook's k. Default: 1."),
    "service_loss": (float, "X", _PIPES, "Sum of the loss coefficients, with the tap fully open. Default: 5."),
    "tap_height": (float, "M", _PIPES, "Above the node. Default: 5."),
    "connection_flow": (float, "L_S", _PIPES, "One connection is open for this much mean demand. Default: 0.3."),
    "minimum_pressure": (float, "M", _EPANET, "No water at or below this. Default: the file's, or 0."),
    "required_pressure": (float, "M", _EPANET, "Full demand from this. Default: the file's, or 15."),
}


@command(_OPTIONS | run_options_except("mode", "hours", "quality_step", "solver", "pressure_driven"), STUDIES)
def pressure(network: NetworkFile, out: OptionalOut = None, **options: Any) -> None:
    """Who gets how much water at a lower supply level, or with a pipe closed?"""
    say_answer(wq_trace.pressure(network, out=out, **options), out)
