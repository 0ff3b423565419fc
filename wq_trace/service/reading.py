"""Read uploads. These run in a worker, from inside the upload's folder, so that messages name only the user's file."""

import codecs
import json
from contextlib import chdir, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import wq_trace
from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Network, NodeKind
from wq_trace.notices import as_json
from wq_trace.reading.cells import fold, text_of
from wq_trace.reading.table import read_tables
from wq_trace.report.folder import plain
from wq_trace.samples import SampleOptions, Samples, read_pipe_groups, read_samples
from wq_trace.samples.account import Account
from wq_trace.samples.site_table import read_places
from wq_trace.samples.sites import SiteFinder
from wq_trace.service import views
from wq_trace.settings import Settings
from wq_trace.simulation.decay import resolve_decay
from wq_trace.simulation.sources import SourceWater
from wq_trace.simulation.substance import models_another_chemical
from wq_trace.wording import count_of, some_of

_ESCAPE_CODECS = ("utf-7", "unicode-escape", "raw-unicode-escape", "punycode", "idna")  # can give half characters
_PURPOSE_HEADERS = ("purpose", "role", "type", "kind", "use", "目的", "用途", "種別")


def write_compact(path: Path, content: Any) -> None:
    path.write_text(json.dumps(plain(content), separators=(",", ":")), encoding="utf-8")


def columns_of(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Whole numbers too large for a browser become text."""
    columns: dict[str, list[Any]] = plain(table.to_dict("list"))
    if "path_count" in columns:
        columns["path_count"] = [n if n is None or n < 2**53 else str(n) for n in columns["path_count"]]
    return columns


def inside(folder: Path) -> chdir[Path]:
    if not (folder / "input").is_dir():
        raise InputError("A file that this needs has been deleted. Upload it again.")
    return chdir(folder / "input")


def _file_encoding(name: str | None) -> str | None:
    with suppress(LookupError, ValueError):  # The readers explain an unknown name.
        if name and codecs.lookup(name).name in _ESCAPE_CODECS:
            message = f"Files are not saved as {name}. Use an encoding such as utf-8, cp1252 or cp932."
            raise InputError(message, "encoding", code="bad-setting")
    return name


def load_network(folder: Path, request: dict[str, Any]) -> Network:
    with inside(folder):
        return wq_trace.read_network(request["file"], _file_encoding(request["encoding"]))


def load_samples(folder: Path, request: dict[str, Any], model: Network, for_review: bool = False) -> Samples:
    """A review also counts what a fit cannot: sites with no node, and results above the range of their method."""
    with inside(folder):
        _file_encoding(request["reading"].get("encoding"))
        options = SampleOptions(**request["reading"], sites=request["sites"] or None)
        read = read_samples(request["file"], model, options, for_review=for_review)
    # A register need not list the sites that go by their node's id.
    kept = [each for each in read.notices if not (each.code == "site-placement" and each.settings)]
    return replace(read, notices=tuple(kept))


def network(folder: Path, request: dict[str, Any]) -> dict[str, Any]:
    model = load_network(folder, request)
    write_compact(folder / "view.json", views.network_view(model))
    # The form offers the file's values as chlorine, so another chemical's are set aside as a given dose would.
    settings = Settings(source_chlorine_mg_l=0 if models_another_chemical(model) else None)
    checked, water, decay = (
        wq_trace.check(model).to_dict(),
        SourceWater(model, settings),
        resolve_decay(model, settings),
    )
    initial, dosed = water.initial_chlorine(), water.file_sources
    sources = [
        {"id": model.nodes.ids[node], "chlorine_mg_l": dosed[node].strength if node in dosed else initial[node] or None}
        for node in possible_sources(model).tolist()
        if model.nodes.kind[node] != NodeKind.TANK
    ]
    has_decay = decay.bulk_per_day.any() or decay.wall_m_per_day.any() or decay.wall_mg_m2_day.any()
    return dict(
        plain({"facts": checked["facts"], "findings": checked["findings"], "sources": sources, "has_decay": has_decay})
    )


def placement(folder: Path, request: dict[str, Any]) -> Any:
    return plain(views.placement(load_network(folder, request), request["crs"]))


def pipe_table(network: tuple[Path, dict[str, Any]], folder: Path, name: str, column: str | None) -> Any:
    model = load_network(*network)
    with inside(folder):
        return read_pipe_groups(name, model, column or None)


def site_table(network: tuple[Path, dict[str, Any]], folder: Path, name: str) -> dict[str, Any]:
    model, account = load_network(*network), Account(name)
    with inside(folder):
        names = list(read_places(name, None, None)[0])
        nodes, reasons = SiteFinder(model, SampleOptions(sites=name)).locate(names, account)
        purposes = _purposes(name, set(names))
    if reasons:
        account.warn("unknown-sites", f"{count_of(len(reasons), 'site')} left out: {some_of([*reasons.values()])}.")
    sites = {site: {"node": node} | purposes.get(site, {}) for site, node in nodes.items()}
    return dict(plain({"sites": sites, **as_json(account.notices)}))


def _purposes(file: str, sites: set[str]) -> dict[str, dict[str, str]]:
    found, column = {}, None
    for row in (row for table in read_tables(file) for row in table.rows):
        texts = [text_of(cell) for cell in row.cells]
        site = next((text for text in texts if text in sites), None)
        if site is None:
            column = next((at for at, text in enumerate(texts) if fold(text) in _PURPOSE_HEADERS), column)
        elif column is not None:
            found[site] = {"purpose": text_of(row.at(column))[:200]}
    return found
