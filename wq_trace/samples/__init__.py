"""Read measured chlorine and THM, and the pipe groups to fit them with."""

from wq_trace.samples.pipe_groups import read_pipe_groups
from wq_trace.samples.reader import read_samples
from wq_trace.samples.records import SampleOptions, Samples

__all__ = ["SampleOptions", "Samples", "read_pipe_groups", "read_samples"]
