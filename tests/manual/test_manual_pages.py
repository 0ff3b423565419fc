"""The manual's links resolve, and its tables and flags are the code's."""

import re
import runpy

import pytest
from manual_pages import PAGES, ROOT, name_of, prose

from wq_trace import Settings

GENERATOR = runpy.run_path(str(ROOT / "docs/generate.py"))


def links(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_anchors_resolve(page):
    broken = [
        (path, anchor) for path, anchor in links(page) if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_front_door_lists_every_page():
    door = ROOT / "docs/README.md"
    assert set(ROOT.glob("docs/**/*.md")) - {path for path, _ in links(door)} == {door}


def test_every_image_is_shown():
    assert set(ROOT.glob("docs/images/*")) <= {path for page in PAGES for path, _ in links(page)}


@pytest.mark.parametrize("name", ["commands.md", "settings.md"])
def test_generated_tables_are_current(name):
    text = (ROOT / "docs/reference" / name).read_text(encoding="utf-8")
    assert GENERATOR["GENERATED"].search(text)
    assert text == GENERATOR["regenerated"](text), "Run: python docs/generate.py"


def test_only_real_study_keys_are_explained():
    assert set(GENERATOR["KEYS_WITHOUT_OPTION"]) <= set(Settings.model_fields)


def test_flags_in_the_users_pages_exist():
    real = {flag for command in GENERATOR["commands"]().values() for each in command.params for flag in each.opts}
    for page in [*ROOT.glob("docs/*/*.md"), ROOT / "docs/tutorial.md"]:
        flags = re.findall(r"(?<![\w-])(?<!xcode-select )--[a-z][a-z0-9-]*", prose(page))
        assert set(flags) <= real | {"--help"}, page
