"""Read uploads. These run in a worker, from inside the upload's folder, so that messages name only the user's file."""

import codecs
import json
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any

import pandas as pd

import wq_trace
from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Network, NodeKind
from wq_trace.notices import as_json
from wq_trace.report.folder import plain
from wq_trace.samples import SampleOptions, Samples, read_samples
from wq_trace.service import views
from wq_trace.settings import Settings
from wq_trace.simulation.decay import resolve_decay
from wq_trace.simulation.sources import SourceWater
from wq_trace.simulation.substance import models_another_chemical
from wq_trace.wording import closest_to

_ESCAPE_CODECS = ("utf-7", "unicode-escape", "raw-unicode-escape", "punycode", "idna")  # can give half characters
_ROWS_SHOWN = 200
_SITES_WITH_SUGGESTIONS = 100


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


def load_samples(folder: Path, request: dict[str, Any], model: Network | None) -> Samples:
    with inside(folder):
        _file_encoding(request["reading"].get("encoding"))
        sites = request["sites"] if model is not None and request["sites"] else None
        return read_samples(request["file"], model, SampleOptions(**request["reading"], sites=sites))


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


def campaign(
    network_folder: Path, network_request: dict[str, Any], folder: Path, request: dict[str, Any]
) -> dict[str, Any]:
    """A table whose sites are all unknown is still accepted, so that they can be matched."""
    model, unmatched = load_network(network_folder, network_request), load_samples(folder, request, None)
    for site, node in request["sites"].items():
        if node not in model.nodes.index:
            raise InputError(
                f"Site {site} is matched to {node!r}, which is no node. Closest: "
                f"{', '.join(closest_to(node, model.nodes.ids))}"
            )
    try:
        read = load_samples(folder, request, model)
        table = read.table
    except InputError:
        read, table = unmatched, unmatched.table[:0]
    node_of, sites = dict(zip(table.site, table.node, strict=True)), []
    suggestions = _SITES_WITH_SUGGESTIONS
    for site, count in unmatched.table.groupby("site", sort=False).size().items():
        suggestions -= site not in node_of
        closest = closest_to(site, model.nodes.ids) if site not in node_of and suggestions >= 0 else []
        sites.append({"site": site, "node": node_of.get(site), "samples": count, "closest": closest})
    preview = unmatched.table.head(_ROWS_SHOWN).drop(columns=["file", "node", "date"])
    preview["time"] = [None if pd.isna(time) else f"{time:%Y-%m-%d %H:%M}" for time in preview.time]
    shown = {"preview": preview.to_dict("records"), "unused": read.unused.head(_ROWS_SHOWN).to_dict("records")}
    return dict(plain({"notes": read.notes, **as_json(read.notices), "samples": len(table), "sites": sites, **shown}))
