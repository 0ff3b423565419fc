"""Read measured chlorine and THM, and the pipe groups to fit them with."""

from wq_trace.samples.account import TableQuestion
from wq_trace.samples.corrections import corrections_text, save_corrections
from wq_trace.samples.options import SampleOptions
from wq_trace.samples.pipe_groups import read_pipe_groups
from wq_trace.samples.reader import read_samples
from wq_trace.samples.records import Samples

__all__ = [
    "SampleOptions",
    "Samples",
    "TableQuestion",
    "corrections_text",
    "read_pipe_groups",
    "read_samples",
    "save_corrections",
]
