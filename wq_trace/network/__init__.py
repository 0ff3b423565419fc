"""The immutable network model, and the ways to read, build and write one."""

from wq_trace.network.builder import NetworkBuilder
from wq_trace.network.model import Network
from wq_trace.network.tables_or_inp import read_network

__all__ = ["Network", "NetworkBuilder", "read_network"]
