"""Signs and units that a workbook shows through a cell's number format, such as "<"0.00, and does not store."""

import io
import operator
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

_TELLING = re.compile(r"[<>≤≥≦≧＜＞]|struck out|未満|以下|以上|検出|g/[lL]|pp[mb]|(?i:\bn\.?[dn]\b|\bbdl\b)")
_PIECE = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|((?i:general)|[0#?][0#?.,]*)|(.)')
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[0-9]*\.?[0-9]+)\]")
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}
# How such a format is stored in xls and in ods, whose cells' formats are not read.
_IN_XLS = re.compile(rb'(?:"< ?"|\\<)(?:\\ )?[0#]\.[0#]|"\x00\x2a\x67\x80\x6e"\x00|\\\x00\x2a\x67\\\x00\x80\x6e')
_IN_ODS = re.compile("<number:text>[^<]{0,20}(?:&lt;|未満)".encode())


def has_unread_signs(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return _IN_XLS.search(data) is not None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(_IN_ODS.search(archive.read(part)) for part in {"content.xml", "styles.xml"} & {*archive.namelist()})


def shown_numbers(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each number in an xlsx sheet whose format adds a sign, a unit or a stroke."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not {"xl/styles.xml", "xl/workbook.xml"} <= set(archive.namelist()) or not (styles := _styles(archive)):
            return
        row = column = 0
        for event, element in ElementTree.iterparse(archive.open(part_of(archive, sheet)), ("start", "end")):
            tag = element.tag.rpartition("}")[2]
            if (event, tag) == ("start", "row"):
                row, column = int(element.get("r", row + 1)), 0
            elif (event, tag) == ("end", "row"):
                element.clear()
            elif (event, tag) == ("end", "c"):
                column = column_of(element.get("r", "")) or column + 1
                code, value = styles.get(element.get("s", "0")), element.findtext("{*}v")
                if (
                    code
                    and value
                    and element.get("t", "n") == "n"
                    and _TELLING.search(text := _show(float(value), code))
                ):
                    yield row - 1, column - 1, text


def _styles(archive: zipfile.ZipFile) -> dict[str, str]:
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    strikes = (font.find("{*}strike") for font in root.iterfind("{*}fonts/{*}font"))
    struck = {str(at) for at, each in enumerate(strikes) if each is not None and each.get("val") not in ("0", "false")}
    used = (
        'General" struck out"' if style.get("fontId") in struck else codes.get(style.get("numFmtId"), "")
        for style in root.iterfind("{*}cellXfs/{*}xf")
    )
    return {str(at): code for at, code in enumerate(used) if _TELLING.search(_written(code, ""))}


def column_of(reference: str) -> int:
    """2 for B7, and 0 for none."""
    letters = reference.rstrip("0123456789").upper()
    return sum((ord(each) - 64) * 26**place for place, each in enumerate(letters[::-1]))


def part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    own = next(each for each in sheets if each.get("name") == sheet)
    link = next(value for key, value in own.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _show(number: float, code: str) -> str:
    sections = _SECTION.findall(code)
    if _CONDITION.search(code):
        tests = ((section, _CONDITION.search(section)) for section in sections)
        section = next((each for each, test in tests if not test or _TESTS[test[1]](number, float(test[2]))), "")
    else:
        at = 1 if number < 0 else 2 if number == 0 else 0
        section, number = (sections[at], abs(number)) if at < len(sections) else (sections[0], number)
    # Never three decimals, which could be taken for thousands.
    digits = f"{number:.15g}"
    return _written(section, digits + "0" * bool(re.fullmatch(r"[1-9]\d*\.\d{3}", digits))).strip()


def _written(section: str, digits: str) -> str:
    return "".join(
        digits if place else quoted + escaped + bare for quoted, escaped, place, bare in _PIECE.findall(section)
    )
