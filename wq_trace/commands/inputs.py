"""What every command starts with."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from wq_trace.network import Network
from wq_trace.network.tables_or_inp import NetworkSource, read_with_notes
from wq_trace.progress import report_progress
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Settings, Study, resolve_settings

NetworkLike: TypeAlias = NetworkSource | Network


def read_inputs(
    network: NetworkLike, study: Study, options: Mapping[str, Any], encoding: str | None, out: FilePath | None = None
) -> tuple[Network, Settings]:
    """The network is read last, as a bad folder or setting is quicker to refuse."""
    check_folder(out)
    settings = resolve_settings(study, options, encoding)
    return load_network(network, encoding), settings


def load_network(network: NetworkLike, encoding: str | None = None) -> Network:
    return load_with_notes(network, encoding)[0]


def load_with_notes(network: NetworkLike, encoding: str | None) -> tuple[Network, list[str]]:
    if isinstance(network, Network):
        return network, []
    report_progress("Reading the network")
    return read_with_notes(network, encoding)
