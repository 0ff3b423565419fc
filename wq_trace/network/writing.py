"""A released name, which lives in `wq_trace.network.inp`."""

from wq_trace.network.inp.writing import inp_text

__all__ = ["inp_text"]
