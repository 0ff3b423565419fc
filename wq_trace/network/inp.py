"""Read an EPANET .inp file: split it into sections of rows, and hand those to the assembler."""

import difflib
import gc
import os
import re
from collections.abc import Iterator
from dataclasses import replace

from wq_trace.errors import InputError
from wq_trace.network.assembly import assemble
from wq_trace.network.model import Network
from wq_trace.network.rows import Findings, Row
from wq_trace.reading.text import read_text

_READ = (
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS", "LEAKAGE"),
    *("STATUS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES"),
    *("OPTIONS", "COORDINATES", "VERTICES", "TAGS"),
)
_PASSED_OVER = ("ENERGY", "REPORT", "LABELS", "BACKDROP", "ROUGHNESS")
_HEADING = re.compile(r"\n[ \t]*\[([^\]\n;]*)[^\n]*")
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t]+)')


def read_network(path: str | os.PathLike[str], encoding: str | None = None) -> Network:
    """Read an EPANET 2.0 to 2.3 input file, in any units. One InputError lists the faults by line."""
    decoded = read_text(path, encoding)
    findings = Findings(os.fspath(path))
    if decoded.guessed:
        findings.warn(f"not UTF-8, so it was read as {decoded.encoding}. If names look wrong, name its encoding")
    blocks = _split(decoded.text, findings)

    def rows(section: str) -> Iterator[Row]:
        for first_line, block in blocks.get(section, ()):
            yield from _tokenise(block, first_line, section, findings)

    title = [line.strip() for _, block in blocks.get("TITLE", ()) for line in block.split("\n")]
    # The collector would walk millions of new objects again and again, none of them garbage.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        network = assemble(rows, findings, "\n".join(line for line in title if line and line[0] != ";"))
    finally:
        if was_collecting:
            gc.enable()
    return replace(network, text=decoded.text, encoding=decoded.encoding, newline=decoded.newline)


def _split(text: str, findings: Findings) -> dict[str, list[tuple[int, str]]]:
    """Each section's stretches of text, with the line number of their headings."""
    text = "\n" + text
    headings = list(_HEADING.finditer(text))
    if not any(heading[1].strip().upper() in _READ for heading in headings):
        raise InputError(
            f"{findings.name} is not an EPANET input file: it has no section such as [JUNCTIONS] or [PIPES]. "
            "In EPANET, choose File > Export > Network."
        )
    preamble = text[: headings[0].start()]
    if stray := next(_tokenise(preamble, 0, "", findings), None):
        findings.warn("text before the first section was passed over", stray.place)
    blocks: dict[str, list[tuple[int, str]]] = {}
    line, ended = preamble.count("\n") + 1, False
    for heading, stop in zip(headings, [*(h.start() for h in headings[1:]), len(text)], strict=True):
        name, block = heading[1].strip().upper(), text[heading.end() : stop]
        ended = ended or name == "END"
        if name in _READ and not ended:
            blocks.setdefault(name, []).append((line, block))
        elif name not in _PASSED_OVER and next(_tokenise(block, line, name, findings), None):
            if ended:
                findings.warn("text after [END] was passed over, as in EPANET", line)
            elif meant := difflib.get_close_matches(name, _READ, 1, 0.8):
                findings.refuse(f"[{name}] is not a section. Write [{meant[0]}].", line)
            else:
                findings.warn(f"[{name[:40]}] is not an EPANET section and was passed over", line)
        line += block.count("\n") + 1
    return blocks


def _tokenise(block: str, first_line: int, section: str, findings: Findings) -> Iterator[Row]:
    for number, line in enumerate(block.split("\n"), first_line):
        line = line.partition(";")[0]
        if line.isascii() and '"' not in line:
            tokens = line.split()
        else:
            # As in EPANET, only blanks and tabs separate: an id may hold an ideographic space.
            tokens = [quoted or plain for quoted, plain in _TOKEN.findall(line.strip())]
        if tokens:
            yield Row(tokens, number, section, findings)
