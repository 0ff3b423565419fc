"""A document as a PDF."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from reportlab import platypus
from reportlab.lib import pagesizes
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import CondPageBreak, Flowable, Paragraph, Spacer

from wq_trace.report.handover import fonts
from wq_trace.report.handover.document import Block, Callout, Charts, Document, Items, Picture, Table, Text
from wq_trace.report.handover.fonts import BOLD, REGULAR

_INK, _QUIET, _LINE, _MARKED = "#17212b", "#56616d", "#d9dee4", "#fff5d9"
_TONES = {
    "good": ("#e6f3ea", "#1d6b3c"),
    "caution": ("#fff5d9", "#d99a00"),
    "alarm": ("#fdece5", "#b23a00"),
    "plain": ("#f3f4f6", "#8b949e"),
}
_MARGIN, _PADDING, _CELL_SIZE = 48, 4, 8  # points
_CHARTS_ACROSS = 3
_LONGEST_CELL = 300  # letters: a row cannot be taller than a page


def pdf_bytes(document: Document) -> bytes:
    for font in (REGULAR, BOLD):
        fonts.letters_of(font)
    file, page = io.BytesIO(), getattr(pagesizes, document.paper)
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    template = platypus.SimpleDocTemplate(
        file, pagesize=page, title=document.title, author="", subject="", creator="wq-trace", lang="en", **margins
    )
    across = template.width - 12  # the frame's padding
    story: list[Flowable] = [_text(document.title, 17, BOLD), _text(document.dated, 9, textColor=_QUIET, spaceBefore=3)]
    for title, blocks in document.sections.items():
        needed = across * blocks[0].aspect + 50 if isinstance(blocks[0], Picture) else 130
        needed += 70 * isinstance(blocks[-1], Charts)
        story += [CondPageBreak(needed), _text(title, 12.5, BOLD, spaceBefore=14)]
        story += [platypus.HRFlowable("100%", 0.6, color=_LINE, spaceBefore=2)]
        story += [each for block in blocks for each in (Spacer(0, 6), *_flowables(block, across))]

    def footer(canvas: Any, _: Any) -> None:
        canvas.setFont(REGULAR, 7.5)
        canvas.setFillColor(_QUIET)
        canvas.drawString(_MARGIN + 6, 28, f"{document.dated} with wq-trace")
        canvas.drawRightString(page[0] - _MARGIN - 6, 28, f"Page {canvas.getPageNumber()}")

    template.build(story, onFirstPage=footer, onLaterPages=footer)
    return file.getvalue()


def _text(text: str, size: float = 9.3, font: str = REGULAR, bullet: str | None = None, **look: Any) -> Paragraph:
    look = {"textColor": _INK, "bulletFontName": REGULAR, "bulletFontSize": size} | look
    style = ParagraphStyle("", fontName=font, fontSize=size, leading=1.36 * size, **look)
    return Paragraph(fonts.markup(text, font), style, bulletText=bullet)


def _flowables(block: Block, across: float) -> Iterator[Flowable]:
    match block:
        case Callout(text, tone):
            style = [
                ("BACKGROUND", (0, 0), (0, 0), _TONES[tone][0]),
                ("LINEBEFORE", (0, 0), (0, 0), 4, _TONES[tone][1]),
            ]
            style += [(f"{side}PADDING", (0, 0), (0, 0), 9) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")]
            yield platypus.Table([[_text(text[: 4 * _LONGEST_CELL], 11, BOLD)]], [across], style=style)
        case Text(text, quiet):
            yield _text(text, 8, textColor=_QUIET) if quiet else _text(text)
        case Items(lines, numbered):
            for number, line in enumerate(lines, 1):
                yield _text(line, bullet=f"{number}." if numbered else "•", leftIndent=18, spaceAfter=2.5)
        case Picture(png, aspect):
            yield platypus.Image(io.BytesIO(png), across, across * aspect)
        case Table():
            if block.caption:
                yield from (CondPageBreak(90), _text(block.caption, 9.3, BOLD, spaceBefore=4, spaceAfter=2))
            yield _table(block, across)
        case Charts(panels):
            cells: list[Any] = [
                [_text(title[:_LONGEST_CELL], 8, BOLD), _text(note, 7, textColor=_QUIET), chart]
                for title, note, chart in panels
            ]
            cells += [""] * (-len(cells) % _CHARTS_ACROSS)
            rows = [cells[first : first + _CHARTS_ACROSS] for first in range(0, len(cells), _CHARTS_ACROSS)]
            look = [("VALIGN", (0, 0), (-1, -1), "BOTTOM"), ("LEFTPADDING", (0, 0), (-1, -1), 0)]
            yield platypus.Table(rows, [across / _CHARTS_ACROSS] * _CHARTS_ACROSS, style=look)


def _table(table: Table, across: float) -> Flowable:
    sides = [TA_RIGHT if heading.startswith("#") else TA_LEFT for heading in table.headings]
    headings = [heading.removeprefix("#") for heading in table.headings]
    rows = [[cell[:_LONGEST_CELL] for cell in row] for row in table.rows]
    # A heading may wrap between its words. Of the cells, only those of the widest columns do.
    widths = [[max((fonts.width(word, BOLD, _CELL_SIZE) for word in each.split()), default=0) for each in headings]]
    widths += [[fonts.width(cell, REGULAR, _CELL_SIZE) for cell in row] for row in rows]
    after_numbers = [at for at in range(1, len(sides)) if (sides[at - 1], sides[at]) == (TA_RIGHT, TA_LEFT)]
    wanted = np.max(widths, axis=0) + 2 * _PADDING + 1
    wanted[after_numbers] += 2 * _PADDING
    cap = next((cap for cap in np.arange(across, 0, -2) if np.minimum(wanted, cap).sum() <= across), across)
    wanted = np.minimum(wanted, cap)
    head = [
        _text(each, _CELL_SIZE, BOLD, textColor=_QUIET, alignment=side)
        for each, side in zip(headings, sides, strict=True)
    ]
    body = [[_text(cell, _CELL_SIZE, alignment=side) for cell, side in zip(row, sides, strict=True)] for row in rows]
    style = [
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, _LINE),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("VALIGN", (0, 1), (-1, -1), "TOP"),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
        *(("LEFTPADDING", (at, 0), (at, -1), 3 * _PADDING) for at in after_numbers),
        *(("BACKGROUND", (0, row + 1), (-1, row + 1), _MARKED) for row in table.marked),
    ]
    spare = (across - wanted.sum()) / len(wanted)
    return platypus.Table([head, *body], (wanted + spare).tolist(), style=style, repeatRows=1)
