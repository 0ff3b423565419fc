"""The codes that the source can give are those that the manual explains."""

import ast
import re

from manual_pages import ROOT


def texts(expression):
    """The literal values that an argument can have."""
    if isinstance(expression, ast.IfExp):
        return texts(expression.body) | texts(expression.orelse)
    return {expression.value} if isinstance(getattr(expression, "value", None), str) else set()


def codes_in_source():
    """Whatever is passed as a `code`, or assigned to one. The API's own error codes are in the service's page."""
    files = list((ROOT / "wq_trace").rglob("*.py"))
    nodes = {file: list(ast.walk(ast.parse(file.read_text(encoding="utf-8")))) for file in files}
    places = {("Notice", 0)}
    for file in files:
        for node in nodes[file] if "service" not in file.relative_to(ROOT).parts else ():
            if isinstance(node, ast.FunctionDef):
                names = [each.arg for each in node.args.args if each.arg not in ("self", "cls")]
                places |= {(node.name, place) for place, name in enumerate(names) if name == "code"}
    codes = set()
    for node in (node for file in files for node in nodes[file]):
        pairs = []
        if isinstance(node, ast.Call):
            called = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
            pairs = [("code", each) for place, each in enumerate(node.args) if (called, place) in places]
            pairs += [(each.arg, each.value) for each in node.keywords]
        elif isinstance(node, ast.Assign):
            names, values = (getattr(each, "elts", [each]) for each in (node.targets[0], node.value))
            pairs = [(getattr(name, "id", None), value) for name, value in zip(names, values, strict=False)]
        elif isinstance(node, ast.arguments):
            pairs = [(each.arg, value) for each, value in zip(node.args[::-1], node.defaults[::-1], strict=False)]
            pairs += [(each.arg, value) for each, value in zip(node.kwonlyargs, node.kw_defaults, strict=True)]
        codes.update(*(texts(value) for name, value in pairs if name in ("code", "usual_code")))
    return {code for code in codes if code and " " not in code}  # A namesake may take a message in that place.


def test_each_code_is_explained_once():
    page = (ROOT / "docs/reference/notices.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`[^|]+`) \| [^|]+ \| [^|]+ \|$", page, re.MULTILINE)
    assert sorted(re.findall("`([^`]+)`", "".join(cells))) == sorted(codes_in_source())
