"""A document as report.html and report.pdf."""

import base64
from pathlib import Path

from reportlab.graphics import renderSVG
from reportlab.graphics.shapes import Drawing

from wq_trace.report.handover.document import Document
from wq_trace.report.handover.pdf import pdf_bytes
from wq_trace.report.page import render


def write_document(document: Document, folder: Path) -> None:
    (folder / "report.html").write_text(render("handover.html", document=document, address=_address), encoding="utf-8")
    (folder / "report.pdf").write_bytes(pdf_bytes(document))


def _address(image: bytes | Drawing) -> str:
    kind, content = ("png", image) if isinstance(image, bytes) else ("svg+xml", renderSVG.drawToString(image).encode())
    return f"data:image/{kind};base64,{base64.b64encode(content).decode('ascii')}"
