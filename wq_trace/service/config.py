"""How a server is set up."""

import ipaddress
import re
from dataclasses import dataclass
from pathlib import Path

from wq_trace.errors import InputError

TEMPORARY = "wq-trace-tmp"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Config:
    data: Path
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = None
    allowed_hosts: tuple[str, ...] = ()
    tiles: str | None = None
    max_upload_mb: float = 100
    job_minutes: float = 60
    job_memory_mb: float = 4000
    max_queue: int = 20
    workers: int = 1

    @property
    def temporary(self) -> Path:
        return self.data.absolute() / TEMPORARY

    def __post_init__(self) -> None:
        if not is_loopback(self.host) and not self.token:
            message = f"Other computers could reach the server at {self.host}, so it needs a token."
            raise InputError(f"{message} Set WQ_TRACE_TOKEN, or give one.", "token", code="token-needed")
        if self.token is not None and not re.fullmatch(r"[!-~]{8,200}", self.token):
            raise InputError(
                "The token must be 8 to 200 plain characters, with no spaces.", "token", code="bad-setting"
            )
        if self.tiles and not (
            self.tiles.startswith(("http://", "https://")) and all(f"{{{x}}}" in self.tiles for x in "xyz")
        ):
            raise InputError("The tiles need a web address that holds {z}, {x} and {y}.", "tiles", code="bad-setting")
        for name in ("max_upload_mb", "job_minutes", "job_memory_mb", "max_queue", "workers"):
            if not getattr(self, name) > 0:
                raise InputError("A limit of the server must be above zero.", name, code="bad-setting")
