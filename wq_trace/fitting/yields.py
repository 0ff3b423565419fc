"""By-products as yields on the chlorine used in the bulk."""

from wq_trace.errors import InputError
from wq_trace.wording import suggestion

THM_LAWS = ("auto", "thmfp", "yield")


def check_thm_law(name: str, wants_potential: bool = False) -> None:
    if name not in THM_LAWS:
        message = f"The THM law is {name!r}, but it must be one of: {', '.join(THM_LAWS)}.{suggestion(name, THM_LAWS)}"
        raise InputError(message, "thm_law", code="bad-setting")
    if name == "yield" and wants_potential:
        message = "THM as a yield has no formation potential. Drop one of the two."
        raise InputError(message, "thm_law", "thmfp", code="rival-laws")
