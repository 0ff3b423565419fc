"""The headings and tokens of an .inp file, for those who read, write or edit one."""

import re

HEADING = re.compile(r"\n[^\S\n]*+\[([^\]\n;]*)[^\n]*")
TOKEN = re.compile(r'"([^"]*)"?|([^ \t]+)')

# The sections.
NODES, LINKS = {"JUNCTIONS", "RESERVOIRS", "TANKS"}, {"PIPES", "PUMPS", "VALVES"}
USE_IDS = {
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES", "QUALITY", "SOURCES", "REACTIONS", "MIXING"),
    *("COORDINATES", "VERTICES", "TAGS"),
}
READ = NODES | LINKS | USE_IDS | {"TITLE", "PATTERNS", "CURVES", "TIMES", "OPTIONS"}
PASSED_OVER = {"ENERGY", "REPORT", "LABELS", "BACKDROP", "ROUGHNESS"}
KNOWN = READ | PASSED_OVER | {"END"}


def tokens_of(line: str) -> list[str]:
    line = line.partition(";")[0]
    if line.isascii() and '"' not in line:
        return line.split()
    # As in EPANET, only blanks and tabs separate: an id may hold a no-break or ideographic space.
    return [inside or plain for inside, plain in TOKEN.findall(line) if not plain.isspace()]


def quoted(name: str) -> str:
    return f'"{name}"' if " " in name or "\t" in name or name.startswith("[") else name
