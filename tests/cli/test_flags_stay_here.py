"""The app and Python have no flags, so only the terminal may spell one."""

import re
from pathlib import Path

import typer

import wq_trace
from wq_trace.cli import app

PACKAGE = Path(wq_trace.__file__).parent
# A style sheet's variables look like flags.
STYLE_VARIABLE = re.compile(r"""var\(--|Property(?:Value)?\(["']--|--[\w-]+:""")


def test_nothing_below_the_terminal_spells_a_flag():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for each in command.params for flag in each.opts if flag.startswith("--")}
    spelled = re.compile(
        rf"(?<![\w<!-])(?:(?:{'|'.join(flags)})(?![\w-])|--\{{|--[\"'] *\+)"
    )  # whole, or pieced together
    files = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".html", ".js", ".txt")]
    found = [
        f"{path.relative_to(PACKAGE)}:{number}: {line.strip()[:120]}"
        for path in files
        if PACKAGE / "cli" not in path.parents
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if spelled.search(line if path.suffix == ".py" else STYLE_VARIABLE.sub("", line))
    ]
    assert len(files) > 100 and not found, "\n".join(found)
