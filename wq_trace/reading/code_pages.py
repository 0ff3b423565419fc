"""Guess the Windows code page of text that is not Unicode.

Network files hold a few words among thousands of numbers, too little for statistics alone. So each code page is first
scored on whether it gives ordinary words of its own script, and charset-normalizer only settles ties.
"""

import re
import unicodedata
from itertools import islice

# Lead bytes of each double-byte code page's punctuation, kana and everyday characters.
_EVERYDAY_LEADS = {
    "cp932": {*range(0x81, 0x84), 0x87, *range(0x88, 0x99)},
    "cp949": {0xA1, 0xA3, *range(0xB0, 0xC9)},
    "gb18030": {0xA1, 0xA3, 0xA8, *range(0xB0, 0xD8)},
    "cp950": set(range(0xA1, 0xC7)),
}
# The letters beyond ASCII of each language that a Latin code page serves.
_ALPHABETS = {
    "cp1252": ("áéíóúüñ", "áàâãçéêíóôõú", "àâæçéèêëîïôœùûü", "äöüß", "àèéìòù", "åäöé", "æøåé", "áéíóúýþæöð"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüİâ",),
}
_SCRIPTS = {"cp1251": "CYRILLIC", "cp1253": "GREEK"}
_SYMBOLS = set("°²³µ±·×÷–—‘’“”«»€£§ºª¿¡…Øø½¼¾®©\xa0")
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
_LIKELY_IN_UTF8 = re.compile("[\xa0-\u017f\u0391-\u045f\u1e00-\u22ff\u3000-\ud7a3\uff00-\uffef]")


def is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with some stray bytes, not a code page that forms some UTF-8 by chance."""
    evidence = 0
    for run in islice(_HIGH_RUN.finditer(data), 20_000):
        text = run[0][:300].decode("utf-8", "replace")
        strays, likely = text.count("\ufffd"), len(_LIKELY_IN_UTF8.findall(text))
        in_word = data[run.start() - 1 : run.start()].isalpha() or data[run.end() : run.end() + 1].isalpha()
        if likely == len(text):
            # Two bytes alone may be one Chinese character; longer chance matches are rare.
            evidence += 4 * likely if len(run[0]) > 2 or in_word else 1
        else:
            evidence += likely if likely > strays and len(run[0]) > 6 else -(len(text) - likely)
    return evidence >= 0


def guess_code_page(data: bytes) -> str:
    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    whole, sample = b"\n".join(lines), b"\n".join(islice(lines, 300))[:30_000]
    scores = {}
    for name in (*_ALPHABETS, *_EVERYDAY_LEADS, *_SCRIPTS):
        try:
            whole.decode(name)
        except UnicodeDecodeError:
            continue
        words = [word for word in _WORD.findall(sample.decode(name, "ignore")) if not word.isascii()]
        total = sum(not letter.isascii() for word in words for letter in word)
        scores[name] = _ordinary_letters(words, name) / max(total, 1)
    if not scores:
        return "latin-1"
    best = [name for name, score in scores.items() if score >= max(scores.values()) - 0.01]
    if best[0] in _ALPHABETS and "cp1254" in best and "ı".encode("cp1254") in sample:
        return "cp1254"  # the dotless i is far commoner than the ý that shares its byte
    if len(best) == 1 or best[0] in _ALPHABETS:
        return best[0]
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=best).best()
    return match.encoding if match and match.coherence > 0 and match.encoding in best else best[0]


def _ordinary_letters(words: list[str], name: str) -> float:
    """How many of the characters beyond ASCII are at home in this code page."""
    if name in _ALPHABETS:
        # Accented letters stand among plain ones; a run of them is another script misread.
        letters = [c for word in words if not re.search(r"[^\x00-\x7f]{4}", word) for c in word if not c.isascii()]
        if all(len(word) > 1 and not re.search("[A-Za-z]", word) for word in words):
            return 0.5 * sum(c in _SYMBOLS for c in letters)
        return max(sum(c in _SYMBOLS or c in own or c.lower() in own for c in letters) for own in _ALPHABETS[name])
    if name in _SCRIPTS:
        return sum(
            len(word)
            for word in words
            if (word.islower() or word.istitle() or word.isupper())
            and all(unicodedata.name(c, "").startswith(_SCRIPTS[name]) for c in word)
        )
    count = 0.0
    for letter in "".join(words):
        code = letter.encode(name, "ignore")
        if len(code) == 2 and code[0] in _EVERYDAY_LEADS[name] and (name in ("cp932", "cp950") or code[1] > 0xA0):
            count += 1
        elif "\uff66" <= letter <= "\uff9f":  # half-width katakana
            count += 0.7
    return count
