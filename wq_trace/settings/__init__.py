"""One settings model for options, study files and the API."""

from wq_trace.settings.limits import Limits
from wq_trace.settings.schema import GroupSettings, Settings, SourceSettings
from wq_trace.settings.study import SHORT_NAMES, Study, resolve_settings, study_text

__all__ = [
    "SHORT_NAMES",
    "GroupSettings",
    "Limits",
    "Settings",
    "SourceSettings",
    "Study",
    "resolve_settings",
    "study_text",
]
