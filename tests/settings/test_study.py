import random

import pytest

from wq_trace.errors import InputError
from wq_trace.settings.study import resolve_settings

STUDY = 'mode = "steady"\nbulk = 0.5 # a day\n[sources."{}"]\nchlorine_mg_l = 1.25\nchlorine_series = [[0,5]]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        (tmp_path / "s.toml").write_bytes(text.encode(saved_as))
        return resolve_settings(tmp_path / "s.toml", **options)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Mühle") for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(("gbk", "Mühle"), ("cp932", "第１配水池"), ("gbk", "水厂出水"), ("cp1251", "Насосная")),
    ],
)
def test_encodings(read, encoding, name, newline):
    assert read(STUDY.format(name).replace("\n", newline), encoding) == read(STUDY.format(name))


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("0.5", "０．５"),
        ("0.5", "0,5"),
        ("steady", "ＳTEADY"),
        ("1.25", "1,25"),
        ('"steady"', "“steady”"),
        ('"steady"', "„steady“"),
        (" = ", "　＝\xa0"),
    ],
)
def test_typed_forms_leave_ids_and_lists_alone(read, plain, typed):
    assert read(STUDY.replace(plain, typed).format("第１=0,5")) == read(STUDY.format("第１=0,5"))


@pytest.mark.parametrize("saved_as", ["cp850", "utf-8"])
def test_a_named_encoding_replaces_only_a_guess(read, saved_as):
    assert list(read(STUDY.format("Añón"), saved_as, encoding="cp850").sources) == ["Añón"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5", "1,000", "line 2: 'bulk = 1,000.*decimal point"),
        ("0.5", "10²", "line 2"),
        ("0.5", "true", "line 2: bulk_per_day.*not true or false"),
        ("1.25", "false", "line 4.*not true or false"),
        ("[0,5]", "[0,true]", "line 5.*not true or false"),
        ("bulk", "blk", "line 2: blk is not a setting"),
        ("bulk", "a." * 5000 + "a", "limit of 20"),
    ],
    ids=range(7),
)
def test_refusals(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(STUDY.replace(old, new))


def test_only_switches_take_booleans():
    assert resolve_settings(None, {"pressure_driven": True}).pressure_driven
    with pytest.raises(InputError, match="not true or false") as refused:
        resolve_settings(None, {"bulk": True})
    assert (refused.value.notice.code, refused.value.notice.settings) == ("bad-setting", ("bulk_per_day",))


def test_damaged_studies_give_settings_or_name_the_file(read):
    rng, refused = random.Random(1), 0
    for _ in range(500):
        at = rng.randrange(len(STUDY))
        piece = rng.choice([*"\"'“”[]{}=,.#\n\\０-", "true", "nan", "9" * 5000, ""])
        try:
            read(STUDY[:at] + piece + STUDY[at + rng.randrange(4) :])
        except InputError as error:
            refused += 1
            assert "s.toml" in str(error)
    assert 0 < refused < 500
