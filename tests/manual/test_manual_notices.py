"""The codes that the source can give are those that the manual explains."""

import ast
import re

from manual_pages import ROOT

from wq_trace.service.problems import _STATUS as API_ERRORS


def texts(expression):
    """The literal values that an expression can have."""
    if isinstance(expression, ast.IfExp):
        return texts(expression.body) | texts(expression.orelse)
    return {expression.value} if isinstance(getattr(expression, "value", None), str) else set()


def code_places(nodes):
    """(callable, position) for each parameter that is called `code`, or is passed on as one."""
    places = {("Notice", 0), ("Problem", 0)}
    for function in (node for node in nodes if isinstance(node, ast.FunctionDef)):
        passed = [each.value for each in ast.walk(function) if isinstance(each, ast.keyword) and each.arg == "code"]
        wanted = {"code", *(each.id for each in passed if isinstance(each, ast.Name))}
        names = [each.arg for each in function.args.args if each.arg not in ("self", "cls")]
        places |= {(function.name, place) for place, name in enumerate(names) if name in wanted}
    return places


def named_values(node, places):
    if isinstance(node, ast.Call):
        called = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        yield from (("code", each) for place, each in enumerate(node.args) if (called, place) in places)
        yield from ((each.arg, each.value) for each in node.keywords)
    elif isinstance(node, ast.Assign):
        names, values = (getattr(each, "elts", [each]) for each in (node.targets[0], node.value))
        yield from zip((getattr(name, "id", None) for name in names), values, strict=False)
    elif isinstance(node, ast.arguments):
        yield from zip((each.arg for each in node.args[::-1]), node.defaults[::-1], strict=False)
        yield from zip((each.arg for each in node.kwonlyargs), node.kw_defaults, strict=True)
    elif isinstance(node, ast.Dict):  # A table of ("its-code", "A sentence")
        for row in (each.elts for each in node.values if isinstance(each, ast.Tuple)):
            if re.match(r"[a-z]+(-[a-z]+)+\|[A-Z]\w* ", "|".join("".join(texts(each)) for each in row)):
                yield "code", row[0]


def codes_in_source():
    files = (ROOT / "wq_trace").rglob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    places, codes = code_places(nodes), set(API_ERRORS)
    for node in nodes:
        codes.update(*(texts(value) for name, value in named_values(node, places) if name in ("code", "usual_code")))
    # A function of the same name may take a message in that place.
    return {code.replace("_", "-") for code in codes if code and " " not in code}


def test_each_code_is_explained_once():
    page = (ROOT / "docs/reference/notices.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`[^|]+`) \| [^|]+ \| [^|]+ \|$", page, re.MULTILINE)
    explained = re.findall("`([^`]+)`", "".join(cells))
    assert set(explained) == codes_in_source()
    assert len(explained) == len(set(explained))
