"""What every request passes first: Host, Origin, the token and the size limit. It also sets the reader's units."""

import hashlib
import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from fastapi import HTTPException
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wq_trace.display_units import showing
from wq_trace.service.config import Config, is_loopback
from wq_trace.service.problems import Problem

COOKIE = "wq_trace_session"
SESSION_PATH = "/api/v1/session"
_JSON_BYTES = 5_000_000


def session_value(token: str) -> str:
    """What the browser keeps in place of the token."""
    return hashlib.sha256(f"wq-trace session {token}".encode(errors="replace")).hexdigest()


def is_token(config: Config, offered: str) -> bool:
    return config.token is None or hmac.compare_digest(session_value(offered), session_value(config.token))


class Guard:
    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app, self._config = app, config
        own = () if is_loopback(config.host) else (config.host, socket.gethostname())
        self._hosts = {name.lower() for name in (*own, *config.allowed_hosts)}
        tiles = " {0.scheme}://{0.netloc}".format(urlsplit(config.tiles)) if config.tiles else ""
        self._policy = (
            f"default-src 'self'; img-src 'self' data: blob:{tiles}; style-src 'self' 'unsafe-inline'; "
            "frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # Starlette answers a bad range in plain text, which is not the shape of our errors.
        scope["headers"] = [header for header in scope["headers"] if header[0] != b"range"]
        request, received = HTTPConnection(scope), 0
        is_upload = request.headers.get("content-type", "").startswith("multipart/")
        limit = self._config.max_upload_mb * 1e6 if is_upload else _JSON_BYTES
        too_large = Problem(
            "too_large",
            f"The request is over the limit of {limit / 1e6:g} MB."
            + " Start the server with a higher one." * is_upload,
            cures=("max_upload_mb",) * is_upload,
        )

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large.notice)
            return message

        async def hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("Content-Security-Policy", self._policy)
                headers.setdefault("Cache-Control", "no-cache")
                del headers["Accept-Ranges"]
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        length = request.headers.get("content-length", "")
        problem = self._refusal(request) or (too_large if length.isdigit() and int(length) > limit else None)
        if problem is None:
            with showing("us" if request.headers.get("display-units") == "us" else "si"):
                return await self._app(scope, counted, hardened)
        challenge = {"WWW-Authenticate": "Bearer"} if problem.code == "token_needed" else None
        return await problem.response(challenge)(scope, receive, hardened)

    def _refusal(self, request: HTTPConnection) -> Problem | None:
        headers, path = request.headers, request.scope["path"]
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._is_own(host):
            message = "This server does not answer to that name. Start it with the name allowed."
            return Problem("forbidden", message, cures=("allow_host",))
        foreign = origin is not None and origin.partition("://")[2].lower() != host.lower()
        if foreign or (headers.get("sec-fetch-site") == "cross-site" and path.startswith("/api/")):
            return Problem("forbidden", "Requests from other web sites are refused.")
        token = self._config.token
        if token is None or not path.startswith("/api/") or path == SESSION_PATH:
            return None
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        has_session = hmac.compare_digest(request.cookies.get(COOKIE, "").encode(), session_value(token).encode())
        if has_session or (scheme.lower() == "bearer" and is_token(self._config, offered)):
            return None
        return Problem("token_needed", "This server needs its token. Send it as `Authorization: Bearer TOKEN`.")

    def _is_own(self, host: str) -> bool:
        """A name that someone else controls could be pointed at this machine; a bare address cannot."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if is_loopback(name) or name in self._hosts:
                return True
            ipaddress.ip_address(name)
        except ValueError:
            return False
        return not is_loopback(self._config.host)
