"""What every command starts with."""

from typing import TypeAlias

from wq_trace.network import Network
from wq_trace.network.tables_or_inp import NetworkSource, read_with_notes
from wq_trace.progress import report_progress

NetworkLike: TypeAlias = NetworkSource | Network


def load_network(network: NetworkLike, encoding: str | None = None) -> Network:
    return load_with_notes(network, encoding)[0]


def load_with_notes(network: NetworkLike, encoding: str | None) -> tuple[Network, list[str]]:
    if isinstance(network, Network):
        return network, []
    report_progress("Reading the network")
    return read_with_notes(network, encoding)
