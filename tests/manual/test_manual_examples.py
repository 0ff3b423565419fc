"""Every command and every piece of Python in the manual works as printed."""

import contextlib
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from manual_pages import PAGES, ROOT, blocks, name_of, prose

from wq_trace.cli import app

START_ABOVE_THE_DEMO = {"README.md", "docs/tutorial.md", "docs/tasks/install.md"}
LONG = {"docs/tutorial.md", "docs/tasks/review.md", "docs/tasks/studies.md", "docs/tasks/what-if.md"}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """What a reader has after the README's first line, and files by the names that it gives to their own."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "data", folder / "data")
    with contextlib.chdir(folder):
        app(["demo"], standalone_mode=False)
    # Without its daily pattern the district is steady, and so quick to calibrate.
    network = (folder / "data/district.inp").read_text(encoding="utf-8")
    (folder / "network.inp").write_text(re.sub(r"(?m)^ *day .*", "day 1", network), encoding="utf-8")
    shutil.copyfile(folder / "data/district_samples.csv", folder / "samples.csv")
    return folder


def commands_in(text):
    for line in text.replace("\\\n", " ").splitlines():
        for part in line.split("&&"):
            yield shlex.split(part.replace("python -m wq_trace", "wq-trace"), comments=True)


def needs_a_server(arguments):
    return arguments[0] in ("serve", "backup") or "--scheduler" in arguments


def parse(name, *arguments):
    typer.main.get_command(app).commands[name].make_context(name, list(arguments))


def has_examples(page):
    return any(
        block.language == "python" or (block.language == "sh" and re.search(r"wq.trace ", block.text))
        for block in blocks(page)
    )


def example_pages():
    for page in filter(has_examples, PAGES):
        yield pytest.param(page, id=name_of(page), marks=[pytest.mark.long] * (name_of(page) in LONG))


@pytest.mark.parametrize("page", list(example_pages()))
def test_examples_work_as_printed(page, installed, tmp_path, command, monkeypatch):
    shutil.copytree(installed, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path if name_of(page) in START_ABOVE_THE_DEMO else tmp_path / "demo")
    names, printed = {}, ""
    for block in blocks(page):
        if block.label == "output":
            for line in block.text.splitlines():
                assert " ".join(line.removesuffix("...").split()) in " ".join(printed.replace("\\", "/").split())
        elif block.label:
            Path(block.label).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            exec(compile(block.text, name_of(page), "exec"), names)
        elif block.language == "sh":
            printed = ""
            for program, *arguments in filter(None, commands_in(block.text)):
                if program == "cd":
                    monkeypatch.chdir(*arguments)
                elif program == "wq-trace" and needs_a_server(arguments):
                    parse(*arguments)
                elif program == "wq-trace" and arguments != ["demo"]:  # The fixture has run that one.
                    done = command(*arguments)
                    assert done.status == 0, (arguments, done.err)
                    printed += done.err + done.out


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_command_is_printed_where_it_would_not_be_run(page):
    elsewhere = [prose(page).replace("\nwq-trace", "\n"), *(b.text for b in blocks(page) if b.language != "sh")]
    assert not re.findall(r"^ *wq-trace .*", "\n".join(elsewhere), re.MULTILINE)


def test_every_command_has_an_example():
    shown = {
        words[1]
        for page in PAGES
        for block in blocks(page)
        if block.language == "sh"
        for words in commands_in(block.text)
        if words[:1] == ["wq-trace"]
    }
    assert shown >= set(typer.main.get_command(app).commands)
