"""The comments on the cells of an xlsx sheet."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from wq_trace.reading.number_formats import column_of, part_of


def cell_comments(data: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """By line, and by column counted from 0."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.namelist()
        if "xl/workbook.xml" not in parts or not any("comment" in part.lower() for part in parts):
            return {}
        folder, name = posixpath.split(part_of(archive, sheet))
        if (links := f"{folder}/_rels/{name}.rels") not in parts:
            return {}
        return {
            (int(re.sub(r"\D", "", each.get("ref", ""))), column_of(each.get("ref", "")) - 1): _said(each)
            for link in ElementTree.fromstring(archive.read(links))
            if link.get("Type", "").endswith("/comments")
            and (part := posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")) in parts
            for each in ElementTree.fromstring(archive.read(part)).iterfind("{*}commentList/{*}comment")
        }


def _said(comment: ElementTree.Element) -> str:
    """Without the author's line, or the preamble that Excel puts before a thread."""
    text = "".join(each.text or "" for each in comment.iterfind(".//{*}t"))
    return " ".join(re.sub(r"(?s)^\[.*?\n\n[^\n]*:\n|^[^\n]*:\r?\n", "", text).split())[:200]
