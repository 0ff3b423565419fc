"""Read an EPANET .inp file: split it into sections of rows, and hand those to the assembler."""

import difflib
import gc
import os
import re
from collections.abc import Iterator
from dataclasses import replace

from wq_trace.errors import InputError
from wq_trace.network.inp.assembly import assemble
from wq_trace.network.inp.limits import MAX_LINE_CHARACTERS, MAX_LINKS, MAX_NODES
from wq_trace.network.inp.rows import Findings, Row
from wq_trace.network.inp.syntax import HEADING, LINKS, NODES, PASSED_OVER, READ, tokens_of
from wq_trace.network.model import Network
from wq_trace.reading.text import read_text

_ROW_START = re.compile(r"\n[^\S\n]*+[^\s;]")
_COUNTED = (("nodes", NODES, MAX_NODES), ("links", LINKS, MAX_LINKS))


def read_network(path: str | os.PathLike[str], encoding: str | None = None) -> Network:
    """Read an EPANET 2.0 to 2.3 input file, in any units. One InputError lists the faults by line."""
    decoded = read_text(path, encoding)
    findings = Findings(os.fspath(path))
    if decoded.stray_line:
        findings.warn("a byte that is not UTF-8 was read as Western text. Check the names here", decoded.stray_line)
    elif decoded.guessed:
        message = f"not UTF-8, so it was read as {decoded.encoding}. If names look wrong, give the encoding"
        findings.warn(message, cures=["encoding"])
    blocks = _split(decoded.text, findings)
    _check_counts(blocks, findings.name)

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
    headings = list(HEADING.finditer(text))
    if not any(heading[1].strip().upper() in READ for heading in headings):
        raise InputError(
            f"{findings.name} is not an EPANET input file: it has no section such as [JUNCTIONS] or [PIPES]. "
            "In EPANET, choose File > Export > Network.",
            code="not-a-network",
        )
    preamble = text[: headings[0].start()]
    if stray := next(_tokenise(preamble, 0, "", findings), None):
        findings.warn("text before the first section was passed over", stray.place)
    blocks: dict[str, list[tuple[int, str]]] = {}
    line, ended = preamble.count("\n") + 1, False
    for heading, stop in zip(headings, [*(h.start() for h in headings[1:]), len(text)], strict=True):
        name, block = heading[1].strip().upper(), text[heading.end() : stop]
        ended = ended or name == "END"
        if name in READ and not ended:
            blocks.setdefault(name, []).append((line, block))
        elif name not in PASSED_OVER and next(_tokenise(block, line, name, findings), None):
            if ended:
                findings.warn("text after [END] was passed over, as in EPANET", line)
            elif meant := difflib.get_close_matches(name[:40], READ, 1, 0.8):
                findings.refuse(f"[{name}] is not a section. Write [{meant[0]}].", line)
            else:
                findings.warn(f"[{name[:40]}] is not an EPANET section and was passed over", line)
        line += block.count("\n") + 1
    return blocks


def _check_counts(blocks: dict[str, list[tuple[int, str]]], name: str) -> None:
    """Count rows before anything is built of them."""
    for what, sections, most in _COUNTED:
        texts = [block for section in sections for _, block in blocks.get(section, ())]
        if sum(text.count("\n") for text in texts) > most:
            count = sum(1 for text in texts for _ in _ROW_START.finditer(text))
            if count > most:
                raise InputError(
                    f"{name} has {count:,} {what}, over the limit of {most:,}. Split it into zones.", code="too-large"
                )


def _tokenise(block: str, first_line: int, section: str, findings: Findings) -> Iterator[Row]:
    for number, line in enumerate(block.split("\n"), first_line):
        if len(line) > MAX_LINE_CHARACTERS:
            findings.stop(f"the line is over the limit of {MAX_LINE_CHARACTERS:,} characters. Split it.", number)
        if tokens := tokens_of(line):
            yield Row(tokens, number, section, findings)
