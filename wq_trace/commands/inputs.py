"""What every command starts with."""

import os

from wq_trace.network import Network, read_network
from wq_trace.progress import report_progress

NetworkLike = str | os.PathLike[str] | Network


def load_network(network: NetworkLike, encoding: str | None = None) -> Network:
    if isinstance(network, Network):
        return network
    report_progress("Reading the network")
    return read_network(network, encoding)
