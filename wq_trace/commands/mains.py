"""Economic mains, equivalent length and the distribution index."""

import math
import os
from numbers import Integral, Real
from typing import Any

from wq_trace.answers.answer import Answer
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings
from wq_trace.studies.mains.answer import mains_answer
from wq_trace.studies.mains.equivalent_answer import index_answer, length_answer
from wq_trace.studies.mains.equivalent_search import Reference, length_between, sample_pairs
from wq_trace.studies.mains.file import read_main
from wq_trace.studies.mains.search import alternatives_for, water_in

_ROUGHNESS = {"H-W": (130.0, 30, 170), "D-W": (0.1, 1e-4, 20), "C-M": (0.011, 0.005, 0.05)}  # default, least, most


def mains(
    file: FilePath, *, out: FilePath | None = None, study: Study = None, encoding: str | None = None, **settings: Any
) -> Answer:
    """Size the main that a TOML file describes, by gravity and pumped, and give the water quality of each."""
    check_folder(out)
    resolved = resolve_settings(study, settings | {"mode": "steady"}, encoding)
    main, name = read_main(file, encoding), os.fspath(file)
    sized = alternatives_for(main)
    return delivered(
        mains_answer(main, name, sized, water_in(main, sized, name, resolved), resolved), out, [file, study]
    )


def equivalent_length(
    network: NetworkLike,
    *,
    from_node: str | None = None,
    to: str | None = None,
    diameter_mm: float = 300.0,
    roughness: float | None = None,
    flow_l_s: float | None = None,
    pairs: int = 300,
    seed: int = 0,
    out: FilePath | None = None,
    encoding: str | None = None,
) -> Answer:
    """The length of reference pipe that loses the same head as the network between two nodes.

    Without nodes, its mean over all pairs, or over a seeded sample if there are more than `pairs`.
    """
    if (from_node is None) != (to is None):
        raise InputError(
            "Give both ends for one pair of nodes, or neither for the distribution index.",
            "from_node",
            "to",
            code="bad-setting",
        )
    _check("diameter_mm", "The diameter in mm", diameter_mm, 10, 10_000)
    _check("pairs", "The number of pairs", pairs, 2, 1_000_000, Integral)
    _check("seed", "The seed", seed, 0, 2**63, Integral)
    if flow_l_s is None:
        flow_l_s = math.pi / 4 * diameter_mm**2 / 1000  # 1 m/s
    _check("flow_l_s", "The flow in L/s", flow_l_s, 0.01, 1_000_000)
    check_folder(out)
    model = load_network(network, encoding)
    usual, least, most = _ROUGHNESS[model.options.headloss]
    roughness = usual if roughness is None else roughness
    _check("roughness", f"The roughness, for this network's {model.options.headloss} formula,", roughness, least, most)
    reference = Reference(diameter_mm, roughness, flow_l_s)
    if from_node is None:
        answer = index_answer(model, reference, seed, sample_pairs(model, reference, pairs, seed))
    else:
        ends = str(from_node), str(to)
        answer = length_answer(model, reference, *ends, *length_between(model, reference, *ends))
    return delivered(answer, out, [network])


def _check(keyword: str, words: str, value: Any, least: float, most: float, kind: type = Real) -> None:
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if not (is_number and least <= value <= most):
        number = "whole number" if kind is Integral else "number"
        raise InputError(
            f"{words} is {value!r}. Give a {number} from {least:,} to {most:,}.", keyword, code="bad-setting"
        )
