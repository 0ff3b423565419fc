"""Whether the file's quality values and reactions are taken as chlorine's."""

from functools import lru_cache

import numpy as np

from wq_trace.network.model import Network, Quality
from wq_trace.network.substances import means_chlorine
from wq_trace.settings import Settings

_means_chlorine = lru_cache(maxsize=64)(means_chlorine)  # asked at every trial of a fit


def models_another_chemical(network: Network) -> bool:
    return network.quality.kind == "chemical" and not _means_chlorine(network.quality.substance)


def sets_file_aside(network: Network, settings: Settings) -> bool:
    """Another chemical stands in for chlorine only until the user gives chlorine for a source."""
    if not models_another_chemical(network):
        return False
    given = {name for name, own in settings.sources.items() if own.chlorine_mg_l is not None or own.chlorine_series}
    if settings.mode == "dynamic" or settings.uncertainty is not None:  # A fit sets the tanks' starting values itself.
        given -= {network.nodes.ids[tank.node] for tank in network.tanks}
    return settings.source_chlorine_mg_l is not None or bool(given)


def chlorine_quality(network: Network, settings: Settings) -> Quality:
    """The file's sources, reactions and diffusivity, or none of them where they are set aside."""
    quality = network.quality
    if not sets_file_aside(network, settings):
        return quality
    links, tanks = np.zeros(len(network.links)), np.zeros(len(network.tanks))
    return Quality(links, links, tanks, "chemical", "Chlorine", quality.file_unit_mg_l)
