"""One settings model for options, study files and the API."""

from wq_trace.settings.limits import Limits
from wq_trace.settings.schema import GroupSettings, Settings, SourceSettings
from wq_trace.settings.study import Study, resolve_settings, study_text

__all__ = ["GroupSettings", "Limits", "Settings", "SourceSettings", "Study", "resolve_settings", "study_text"]
