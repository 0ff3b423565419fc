"""Every error of the API has one shape: {"error": {"code", "message", "details", "notice"}}."""

import errno
import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

from wq_trace.errors import FitError, HydraulicsError, InputError, WqTraceError
from wq_trace.notices import Notice, notice
from wq_trace.report.folder import json_text

log = logging.getLogger("wq_trace.service")
_STATUS = {
    "bad_request": 400,
    "token_needed": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "not_ready": 409,
    "conflict": 409,
    "too_large": 413,
    "busy": 429,
    "internal": 500,
    "storage": 507,
}
_FULL = "The server's disk is full or cannot be written, so nothing was changed. Free some space, or delete old runs."


class Problem(Exception):  # noqa: N818
    """`code` is the API's broad kind of error. The notice may have a finer one."""

    def __init__(
        self, code: str, message: str | Notice, details: list[str] | None = None, cures: tuple[str, ...] = ()
    ) -> None:
        super().__init__(code, message, details, cures)
        self.code, self.details = code, details or []
        self.notice = notice(code.replace("_", "-"), "error", message, *cures) if isinstance(message, str) else message

    def body(self) -> dict[str, object]:
        return {
            "code": self.code,
            "message": self.notice.message,
            "details": self.details,
            "notice": self.notice.to_dict(),
        }

    def without(self, folder: Path) -> "Problem":
        """Users need not learn where the server keeps its data."""
        message, *details = (text.replace(str(folder), "<data>") for text in (self.notice.message, *self.details))
        return Problem(self.code, replace(self.notice, message=message), details)

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        return Response(json_text({"error": self.body()}), _STATUS.get(self.code, 422), headers, "application/json")


def as_problem(error: BaseException) -> Problem:
    if isinstance(error, Problem):
        return error
    cause: BaseException | None = error
    while cause is not None:
        no_room = isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EROFS)
        if no_room or (
            isinstance(cause, OperationalError) and any(word in str(cause.orig) for word in ("disk", "readonly"))
        ):
            return Problem("storage", _FULL)
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, WqTraceError):
        codes = {InputError: "input_refused", HydraulicsError: "hydraulics_failed", FitError: "fit_failed"}
        return Problem(codes.get(type(error), "input_refused"), error.notice, error.notice.message.splitlines()[1:])
    if isinstance(error, MemoryError):
        message = "There is not enough memory. Try steady mode or a longer quality step."
        return Problem("memory_limit", message, cures=("mode=steady", "quality_step_s"))
    if isinstance(error, HTTPException):
        return Problem(
            next((code for code, status in _STATUS.items() if status == error.status_code), "bad_request"), error.detail
        )
    if isinstance(error, RequestValidationError):
        details = [f"{'.'.join(map(str, each['loc'][1:] or each['loc']))}: {each['msg']}" for each in error.errors()]
        return Problem("invalid_request", "; ".join(details[:5]), details)
    log.error("Unexpected fault", exc_info=error)
    return Problem("internal", f"A fault in wq-trace ({type(error).__name__}). The server's log has the details.")


def answer_problems(app: FastAPI) -> None:
    async def answer(request: Request, error: Exception) -> Response:
        if request.method == "GET" and any(isinstance(each, FileNotFoundError) for each in (error, error.__context__)):
            return Problem("not_found", "It has just been deleted.").response()
        return as_problem(error).response(getattr(error, "headers", None))

    for kind in (Problem, WqTraceError, HTTPException, RequestValidationError, OSError, OperationalError, Exception):
        app.add_exception_handler(kind, answer)
