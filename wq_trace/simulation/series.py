"""Every node's values at each report time. A long run keeps them on disk, so that memory does not grow with it."""

import tempfile
import threading
import weakref

import numpy as np
from numpy.typing import NDArray

from wq_trace.network.model import Flags

QUANTITIES = ("age_h", "chlorine_mg_l", "thm_ug_l")  # of every run
_IN_MEMORY_BYTES = 16_000_000


class Frames:
    def __init__(self, node_count: int, quantities: tuple[str, ...] = QUANTITIES) -> None:
        self.quantities = quantities
        self.hours: list[float] = []
        self._blank = np.zeros(node_count, dtype=bool)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115  (closed with this object)
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, hour: float, values: NDArray[np.floating]) -> None:
        """`values` is [quantity, node]."""
        self.hours.append(hour)
        self._file.write(values.astype(np.float32).tobytes())

    def blank(self, nodes: Flags) -> None:
        """These nodes turned out to have no values."""
        self._blank = nodes

    def read(self, position: int) -> NDArray[np.float32]:
        size = 4 * len(self.quantities) * len(self._blank)
        with self._lock:
            self._file.seek(position * size)
            values = np.frombuffer(self._file.read(size), dtype=np.float32).reshape(len(self.quantities), -1)
        return np.where(self._blank, np.float32(np.nan), values)
