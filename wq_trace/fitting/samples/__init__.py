"""Read measured chlorine and THM, and the pipe groups to fit them with."""

from wq_trace.fitting.samples.model import SampleOptions, Samples
from wq_trace.fitting.samples.pipe_groups import read_pipe_groups
from wq_trace.fitting.samples.reader import read_samples

__all__ = ["SampleOptions", "Samples", "read_pipe_groups", "read_samples"]
