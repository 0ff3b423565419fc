"""The database's one table. Changing it takes a migration in `migrations/versions`."""

from typing import Any

from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

UNFINISHED = ("queued", "running")


class Base(DeclarativeBase):
    type_annotation_map = {dict[str, Any]: JSON}


class Item(Base):
    """A network, a campaign, or a result together with the job that makes it. Its files are in `files/<id>`."""

    __tablename__ = "items"

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    network_id: Mapped[str | None] = mapped_column(ForeignKey("items.id", ondelete="CASCADE"), index=True)
    name: Mapped[str]
    created: Mapped[str]  # ISO 8601, UTC
    status: Mapped[str] = mapped_column(index=True)
    attempts: Mapped[int] = mapped_column(default=0)
    request: Mapped[dict[str, Any]]
    provenance: Mapped[dict[str, Any]]
    outcome: Mapped[dict[str, Any] | None]
    error: Mapped[dict[str, Any] | None]
