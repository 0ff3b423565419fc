import pytest

from wq_trace.errors import InputError
from wq_trace.reading.text import read_text


def saved(folder, data):
    path = folder / "file.txt"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_unicode_is_never_a_guess(tmp_path, encoding, newline):
    text = "node,chlorine\n第一 Añón,0.4\n"
    result = read_text(saved(tmp_path, text.replace("\n", newline).encode(encoding)))
    assert (result.text, result.guessed) == (text, False)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        *(("cp1252", words) for words in ("Añón", "Straße", "µg/L", "20 °C", "Estação", "Château d’eau", "Größe", "Ø")),
        *(("cp932", words) for words in ("第一給水栓", "配水池", "ポンプ場", "残留塩素", "東", "ﾎﾟﾝﾌﾟ 配水池")),
        ("gb18030", "水厂出水 节点 管道"),
        ("cp949", "정수장 배수지 잔류염소 측정 지점"),
        ("cp1251", "Насосная станция"),
        ("cp1250", "Łódź ujęcie"),
    ],
)
def test_code_pages_of_tiny_files(tmp_path, encoding, words):
    text = f"node,value\n{words},1\n"
    result = read_text(saved(tmp_path, text.encode(encoding)))
    assert (result.text, result.guessed) == (text, True)


def test_a_named_encoding_is_used(tmp_path):
    result = read_text(saved(tmp_path, "Añón".encode("cp850")), "cp850")
    assert (result.text, result.encoding, result.guessed) == ("Añón\n", "cp850", False)


def test_padding_is_dropped(tmp_path):
    assert read_text(saved(tmp_path, b"a b\r\n\x1a" + bytes(5000))).text == "a b\n"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"", None, "is empty"),
        (b"\xef\xbb\xbf \r\n", None, "is empty"),
        (bytes(range(256)), None, "not a text file"),
        (b"PK\x03\x04abc", None, "Excel workbook"),
        (b"\x06\x09<EPANET2>\x02", None, "Export > Network"),
        (b"a\n\xf1", "utf-8", "line 2: this is not utf-8"),
        (b"a", "klingon", "not a known encoding"),
        (b"a", "hex", "not a known encoding"),
    ],
)
def test_refusals(tmp_path, data, encoding, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_text(saved(tmp_path, data), encoding)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "gone.inp")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("name", ["Mühle", "第一給水栓", "Насос", "Łódź"])
def test_a_stray_byte_does_not_spoil_utf8(tmp_path, mark, name):
    result = read_text(saved(tmp_path, mark + name.encode() + b" 1\n;20 \xb0C\n"))
    assert (result.text, result.stray_line, result.guessed) == (f"{name} 1\n;20 °C\n", 2, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("padding", [1, 2, 3, 4096])
def test_padding_of_lines_and_files(tmp_path, encoding, padding):
    data = "node J1\0\r\nnode J2 and some more words\r\n".encode(encoding) + bytes(padding)
    assert read_text(saved(tmp_path, data)).text == "node J1\nnode J2 and some more words\n"
