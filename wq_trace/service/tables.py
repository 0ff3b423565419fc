"""Read a campaign's table, in a worker, into what its page shows."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network.model import Network
from wq_trace.notices import as_json
from wq_trace.reading.cells import fold
from wq_trace.reading.periods import is_month
from wq_trace.report.folder import plain
from wq_trace.reviews.quantities import all_results
from wq_trace.samples import TableQuestion
from wq_trace.service.reading import load_network, load_samples

_ROWS_SHOWN = 200


def form_of(account: Mapping[str, Any]) -> str:
    """The same for two tables whose headers differ only in dates and numbers."""
    sheets = account.get("sheets", [])
    headers = [column["header"] for sheet in sheets for block in sheet["blocks"] for column in block["columns"]]
    headers = headers or [cell for sheet in sheets for row in sheet["preview"][:1] for cell in row["cells"]]
    words = (" ".join(w for w in re.findall(r"[^\W\d]+", fold(header)) if not is_month(w)) for header in headers)
    return hashlib.sha256("\n".join(dict.fromkeys(words)).encode(errors="replace")).hexdigest()


def new_campaign(
    network: tuple[Path, dict[str, Any]],
    folder: Path,
    request: dict[str, Any],
    saved: Mapping[str, dict[str, Any]],
    may_ask: bool,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The reading and its outcome. What is given beats the corrections `saved` for tables of this form."""
    model, given = load_network(*network), request["reading"]
    bare = request | {"reading": {name: given[name] for name in ("encoding",) if name in given}}
    outcome = _outcome(model, folder, bare, may_ask=True)
    form, sheets = form_of(outcome["account"]), [sheet["name"] for sheet in outcome["account"].get("sheets", [])]
    recalled = {name: value for name, value in saved.get(form, {}).items() if name != "sheet" or value in sheets}
    reading = recalled | given
    if reading != bare["reading"] or (outcome["problem"] and not may_ask):
        outcome = _outcome(model, folder, request | {"reading": reading}, may_ask)
    return reading, outcome | {"form": form, "recalled": bool(recalled)}


def campaign(network: tuple[Path, dict[str, Any]], folder: Path, request: dict[str, Any]) -> dict[str, Any]:
    return _outcome(load_network(*network), folder, request, may_ask=True)


def _outcome(model: Network, folder: Path, request: dict[str, Any], may_ask: bool) -> dict[str, Any]:
    try:
        read = load_samples(folder, request, model, for_review=True)
    except TableQuestion as question:
        if not may_ask:
            raise InputError(question.notice) from None
        nothing = {"notes": [], **as_json(()), "samples": 0, "sites": [], "preview": [], "unused": [], "period": None}
        return dict(plain(nothing | {"account": question.account, "problem": question.notice.to_dict()}))
    table = all_results(read)
    days = table.date.dropna()
    sites = [
        {"site": site, "node": own.node.iloc[0] or None, "samples": len(own), "latest": _latest(own)}
        | {"closest": read.unknown_sites.get(site, [])}
        for site, own in table.groupby("site", sort=False)
    ]
    preview = read.table.head(_ROWS_SHOWN).drop(columns=["file", "node"])
    for column, pattern in (("time", "%Y-%m-%d %H:%M"), ("date", "%Y-%m-%d")):
        preview[column] = [None if pd.isna(each) else each.strftime(pattern) for each in preview[column]]
    outcome = {"notes": read.notes, **as_json(read.notices), "account": read.account, "problem": None}
    outcome |= {"samples": (table.node != "").sum(), "sites": sites}
    outcome |= {"preview": preview.to_dict("records"), "unused": read.unused.head(_ROWS_SHOWN).to_dict("records")}
    return dict(plain(outcome | {"period": [_day(days.min()), _day(days.max())] if len(days) else None}))


def _day(date: pd.Timestamp) -> str | None:
    return None if pd.isna(date) else date.date().isoformat()


def _latest(samples: pd.DataFrame) -> dict[str, Any] | None:
    """One site's mean chlorine on the last day that it was measured. Undetected counts as none."""
    measured = samples[samples.chlorine_mg_l.notna()]
    if measured.empty:
        return None
    last = measured.date.max()
    own = measured if pd.isna(last) else measured[measured.date == last]
    return {"date": _day(last), "chlorine_mg_l": own.chlorine_mg_l.mask(own.chlorine_below, 0).mean()}
