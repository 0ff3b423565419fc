"""Warnings, findings and refusals as values. The manual's page of notices explains each code."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from wq_trace.wording import count_of, some_of

Level = Literal["error", "warning", "note"]  # it cannot be done; the result may be wrong; worth knowing
_LEVELS = ("error", "warning", "note")


@dataclass(frozen=True)
class Notice:
    """`message` is in plain words and the same for every reader. Each way in names the settings in its own way."""

    code: str
    level: Level
    message: str
    elements: tuple[str, ...] = ()  # the ids of all the nodes, links or sites concerned
    cures: tuple[tuple[str, str | None], ...] = ()  # a keyword of the function, and the value to try if one is known

    @property
    def settings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, _ in self.cures))

    def about(self, subject: str) -> "Notice":
        """The same, said of one case among several."""
        return replace(self, message=f"{subject}: {self.message}")

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in ("code", "level", "message")},
            "elements": list(self.elements),
            "settings": list(self.settings),
            "cures": [{"setting": name, "value": value} for name, value in self.cures],
        }

    @classmethod
    def from_dict(cls, own: Mapping[str, Any]) -> "Notice":
        cures = tuple((each["setting"], each["value"]) for each in own["cures"])
        return cls(own["code"], own["level"], own["message"], tuple(own["elements"]), cures)

    def __str__(self) -> str:
        """For Python, with the settings as keywords."""
        keywords = (f"{name}={'...' if value is None else _literal(value)}" for name, value in self.cures)
        return f"{self.message} [{', '.join(keywords)}]" if self.cures else self.message


def notice(code: str, level: Level, message: str, *settings: str, elements: Iterable[str] = ()) -> Notice:
    """Each of `settings` is a keyword, or a keyword and the value to try: "hours", "mode=steady"."""
    cures = tuple((name, value or None) for name, _, value in (each.partition("=") for each in settings))
    return Notice(code, level, message, tuple(elements), cures)


def warning(code: str, message: str, *settings: str, elements: Iterable[str] = ()) -> Notice:
    return notice(code, "warning", message, *settings, elements=elements)


def note(code: str, message: str, *settings: str, elements: Iterable[str] = ()) -> Notice:
    return notice(code, "note", message, *settings, elements=elements)


def flagged(
    code: str,
    names: Sequence[str],
    text: str,
    *settings: str,
    noun: str = "node",
    level: Level = "warning",
    listed: Callable[[Sequence[str]], str] = some_of,
) -> list[Notice]:
    """A notice about `names`, if there are any. In `text`, {count} becomes "3 nodes" and {names} the first few."""
    message = text.replace("{count}", count_of(len(names), noun)).replace("{names}", listed(names))
    return [notice(code, level, message, *settings, elements=names)] if len(names) else []


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each once. Those of one level keep their order."""
    return tuple(sorted(dict.fromkeys(notices), key=lambda each: _LEVELS.index(each.level)))


def folded(notices: Iterable[Notice]) -> list[list[Notice]]:
    """Gravest first, with those of one code together, so that a page can show the first and count the rest."""
    groups: dict[tuple[str, str], list[Notice]] = {}
    for each in gravest_first(notices):
        groups.setdefault((each.level, each.code), []).append(each)
    return list(groups.values())


def as_json(notices: Iterable[Notice]) -> dict[str, Any]:
    """The two keys of every summary."""
    ordered = gravest_first(notices)
    return {"warnings": [each.message for each in ordered], "notices": [each.to_dict() for each in ordered]}


def _literal(value: str) -> str:
    return value if value in ("True", "False") or value.replace(".", "", 1).isdigit() else f'"{value}"'
