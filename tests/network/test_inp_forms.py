"""One network in the forms that people save it in, at the limits, and damaged at random."""

import random
import subprocess
import sys

import pytest
from test_inp import BASE
from test_inp_epanet import EVERYTHING

import wq_trace
from wq_trace.errors import InputError, WqTraceError
from wq_trace.network import read_network

FULL = EVERYTHING.format(d=200, e=120, units="LPS", headloss="H-W", viscosity=1)
NAMES = {
    **dict.fromkeys(("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"), "Mühle給水"),
    **{"cp932": "第一配水池ソ表", "gbk": "水厂出水节点", "cp949": "정수장배수지", "big5": "淨水場配水池"},
    **{"cp1252": "Mühle", "cp1250": "Łódź-ujęcie", "cp1251": "Насосная", "cp1253": "Δεξαμενή", "cp1254": "Dağıtım"},
}


@pytest.fixture
def saved(tmp_path):
    def saved(text, encoding="utf-8", padding=0):
        path = tmp_path / "配水 réseau 1.inp"
        path.write_bytes(text.encode(encoding) + bytes(padding))
        return path

    return saved


def named(name):
    return BASE.replace("A ", f"{name} ")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n", "\n\r"])
@pytest.mark.parametrize("encoding", NAMES)
def test_encodings_line_ends_and_padding(saved, encoding, newline):
    path = saved(named(NAMES[encoding]).replace("\n", newline), encoding, padding=101)
    assert read_network(path).nodes.ids == (NAMES[encoding], "B", "R")


@pytest.mark.parametrize("name", ['"Mill Lane"', "007", "1e3", "1.0", "nan", "a\xa0b", "\xa0a\xa0", "水" * 40, "=1+1"])
def test_ids_come_out_of_a_run_as_written(saved, name):
    result = wq_trace.run(saved(named(name)), mode="steady", source_chlorine=1, bulk=1)
    assert name.strip('"') in result.nodes.reset_index().to_numpy()


def test_sections_in_any_order(saved):
    from wq_trace.network.inp.writing import inp_text

    sections, expected = FULL.split("\n[")[1:], inp_text(read_network(saved(FULL)))
    for seed in range(20):
        random.Random(seed).shuffle(sections)
        assert inp_text(read_network(saved("\n[".join(["", *sections])))) == expected


def test_long_lines(saved):
    network = read_network(saved(f"{BASE}[PATTERNS]\np {'1.5 ' * 999};{'x' * 5000}\n"))
    assert network.patterns[0].multipliers == (1.5,) * 999


@pytest.mark.parametrize("version", [2.0, 2.2])
def test_files_saved_by_wntr(public, tmp_path, version):
    import wntr

    wntr.network.write_inpfile(wntr.network.read_inpfile(str(public("Net3"))), str(tmp_path / "w.inp"), version=version)
    ours, theirs = read_network(public("Net3")), read_network(tmp_path / "w.inp")
    assert (theirs.nodes.ids, theirs.links.ids) == (ours.nodes.ids, ours.links.ids)
    assert theirs.links.volume_m3 == pytest.approx(ours.links.volume_m3)


def test_a_file_saved_by_epanet(saved, tmp_path):
    from test_inp_epanet import opened

    with opened(FULL, tmp_path) as call:
        call("saveinpfile", str(tmp_path / "e.inp"))
    ours, theirs = read_network(saved(FULL)), read_network(tmp_path / "e.inp")
    assert (theirs.nodes.ids, theirs.times) == (ours.nodes.ids, ours.times)
    assert theirs.links.volume_m3 == pytest.approx(ours.links.volume_m3)


def test_a_reservoir_takes_the_level_pattern_with_its_own_id(saved):
    text = BASE.replace("R 50", "R 50 asset") + "[PATTERNS]\nR 1 1.01\n"
    network = read_network(saved(text))
    assert network.nodes.head_pattern[2] == 0 and "no pattern 'asset'" in network.warnings[0]
    with pytest.raises(InputError, match="no pattern 'asset'"):
        read_network(saved(text.replace("1.01", "1.6")))


def test_a_common_fault_does_not_hide_a_rare_one(saved):
    with pytest.raises(InputError, match=r"(?s)501 faults.*no node 'Z'.*490 more"):
        read_network(
            saved(BASE + "[JUNCTIONS]\n" + "".join(f"J{n} 1,5\n" for n in range(500)) + "[PIPES]\n3 A Z 1 1 1")
        )


CAPPED = """
import resource, sys
from wq_trace.errors import InputError
from wq_trace.network import read_network
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        read_network(path)
    except InputError as error:
        print(str(error).splitlines()[-1])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs an enforced limit on address space")
@pytest.mark.long
def test_limits_are_met_within_a_gigabyte(tmp_path, monkeypatch):
    extras = {
        "250 MB": "",
        "10,000,000 lines": "\n" * 10_000_001,
        "1,000,000. Split": "[JUNCTIONS]\n" + "J\n" * 1_000_000,
        "2,000,000. Split": "[PIPES]\n" + "P\n" * 2_000_000,
        "20,000,000 characters": "[PATTERNS]\n" + "1 " * 10_000_001,
        "1,000,000 multipliers": "[PATTERNS]\np" + " 1" * 1_000_001,
        "10,000 points": "[CURVES]\n" + "c 1 1\n" * 10_001,
        "87,600 h": "[TIMES]\nDURATION 87601",
        "10,000,000. Shorten": "[TIMES]\nDURATION 8760\nHYDRAULIC TIMESTEP 1 SEC",
        "100,000 faults": "[JUNCTIONS]\n" + "A\n" * 200_000,
        "20 times": "[QUALITY]\n" + "A Z 1\n" * 40_000,
    }
    paths = [tmp_path / f"{number}.inp" for number in range(len(extras))]
    for path, extra in zip(paths, extras.values(), strict=True):
        path.write_text(BASE + extra, encoding="utf-8")
    with paths[0].open("ab") as file:
        file.truncate(2**31)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, encoding="utf-8", check=True)
    for limit, line in zip(extras, done.stdout.splitlines(), strict=True):
        assert f"limit of {limit}" in line


def damaged(seed):
    rng = random.Random(seed)
    lines = [line.split() for line in FULL.splitlines() if line]
    odd = ["0", "-1", "1e-20", "1e-7", "1e9", "1e50", "nan", "", '"', "*", "1,5", "２", "0.5", "99:99", "\xa0"]
    for _ in range(rng.randint(1, 3)):
        line, chance = rng.choice(lines), rng.random()
        if chance < 0.1:
            lines.remove(line)
        elif chance < 0.2:
            lines.insert(rng.randrange(len(lines)), list(line))
        else:
            line[rng.randrange(len(line) > 1, len(line))] = rng.choice(odd if chance < 0.8 else rng.choice(lines))
    return "\n".join(map(" ".join, lines))


def test_damaged_files_end_in_a_result_or_our_own_error(saved):
    refusals = []
    for seed in range(150):
        try:
            wq_trace.run(saved(damaged(seed)), mode="steady", source_chlorine=1, bulk=1)
        except WqTraceError as error:
            refusals.append(str(error))
    assert 10 < len(refusals) < 140
    assert not [message for message in refusals if "solver stopped" in message]
