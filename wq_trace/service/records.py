"""The database's tables. Changing one takes a migration in `migrations/versions`."""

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
    revision: Mapped[int] = mapped_column(default=0, server_default="0")  # counts the user's changes
    request: Mapped[dict[str, Any]]
    provenance: Mapped[dict[str, Any]]
    outcome: Mapped[dict[str, Any] | None]
    error: Mapped[dict[str, Any] | None]


class Site(Base):
    """A line of a network's register of sampling sites."""

    __tablename__ = "sites"

    network_id: Mapped[str] = mapped_column(ForeignKey("items.id", ondelete="CASCADE"), primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    node: Mapped[str]
    purpose: Mapped[str]


class Form(Base):
    """The corrections for a network's tables of one form."""

    __tablename__ = "forms"

    network_id: Mapped[str] = mapped_column(ForeignKey("items.id", ondelete="CASCADE"), primary_key=True)
    headers: Mapped[str] = mapped_column(primary_key=True)  # their digest
    reading: Mapped[dict[str, Any]]
