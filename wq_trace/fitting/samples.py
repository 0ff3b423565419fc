"""Released names, which live in `wq_trace.samples`."""

from wq_trace.samples import SampleOptions, read_pipe_groups, read_samples

__all__ = ["SampleOptions", "read_pipe_groups", "read_samples"]
