from wq_trace.settings.limits import Limits
