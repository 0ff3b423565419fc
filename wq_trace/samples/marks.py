"""What a flag, a status, a sample type or a remark says about a result. A word that is not understood is a question."""

import re
from typing import NamedTuple

from wq_trace.reading.cells import Cell, fold, text_of
from wq_trace.reading.headers import EXACT, Meaning, label_of
from wq_trace.samples import vocabulary as words
from wq_trace.samples.headings import kind_in
from wq_trace.samples.values import ABOVE_FLAG, BELOW_FLAG, is_missing

_YES = ("y", "yes", "true", "t", "1", "x", "ja", "oui", "si", "sim", "s", "○")
_NO = ("n", "no", "false", "f", "0", "nein", "non", "nao", "×")
# What yes and no mean under each kind of header.
_POLARITY = (
    (Meaning("less lt below bdl bql censored nondetect nd non undetected menor 未満"), "below", "use"),
    (Meaning("detect detected detectado 検出"), "use", "below"),
    (
        Meaning("invalid rejected reject exclude excluded void blank spike duplicate bad error fault 無効"),
        "omit",
        "use",
    ),
    (Meaning("valid use include reportable accepted usable good gultig valide valido 有効"), "use", "omit"),
)
_CONTROL = Meaning(
    """blank blanks spike spiked spikes duplicate duplicates dup replicate surrogate lcs lcsd msd blindwert blindprobe
    doppelprobe blanc doublon blanco duplicado branco duplicata fortificada ブランク 空試験 添加 二重""",
    "field trip lab laboratory method matrix equipment rinse reagent travel sample samples quality control de campo",
)
_CONTROL_CODES = Meaning("qc fb tb eb mb lb rb ms sd bs fd lr lfb lfm lrb ccv sur")
_REJECTED = Meaning(
    """withdrawn rejected reject invalid invalidated void voided cancelled canceled bad comm fault faulty offline
    timeout error maintenance calibration calibrating ungultig verworfen storung rejete invalide annule rechazado
    anulado rejeitado invalido cancelada 無効 欠測 故障 点検 校正"""
)
_FINE = Meaning(
    """ok good valid validated verified accepted approved final complete completed released reported authorised
    authorized normal routine regular reg rt rp dw compliance operational op resample repeat special complaint
    investigation scheduled grab primary original distribution treated drinking potable finished detected detect
    quantified pass passed satisfactory estimated trg target dissolved field tap gut gultig freigegeben routineprobe
    netzprobe trinkwasser valide bon conforme rutina valido rotina aprovado tratada 正常 良好 有効 定期 通常 確定 適合
    適 浄水 給水栓 異常なし 異常無し actual measured calculated""",
    "sample samples result value water data monitoring system msr obs and agua 検査 水",
)
_ALARMING = Meaning(
    """qc qa suspect suspected questionable doubtful uncertain unreliable wrong incorrect mistake mislabelled mislabeled
    leaked leaking spilled spilt headspace bubbles uncalibrated withdrawn
    contaminated contamination broken expired exceeded exceeds interference discard discarded disregard ignore exclude
    excluded failed fail failure malfunction stagnant before unflushed raw untreated diluted dilution standard retest
    superseded not nicht pas nao below less range rohwasser defekt fehler falsch erreur erro bruta 原水 参考 異常 未満
    再検"""
)
_NEGATION = Meaning("not no non nicht kein keine pas sans nao sin sem without なし 無し")


class Mark(NamedTuple):
    meaning: str  # one of MEANINGS, or "" where it must be asked
    why: str = ""  # of "omit"


USE, UNKNOWN, CONTROL = Mark("use"), Mark(""), Mark("omit", "a control sample")


def mark_of(text: str, header: str, role: str) -> Mark:
    """`role` is flag or status, where every word must be understood, or another, where only alarming ones count."""
    folded = fold(text)
    if is_blank(text):
        return USE
    if role == "comment":  # whoever wrote it had something to say about this very result
        return Mark("below") if BELOW_FLAG.fullmatch(folded) else USE if _FINE.match(text) == EXACT else UNKNOWN
    if role == "remark" and re.fullmatch("[a-z]{1,2}", folded):
        role = "flag"  # a code, not a sentence
    if role not in ("flag", "status"):
        return _in_passing(text, role)
    if folded in (*_YES, *_NO):
        if folded in ("f", "t") and names_kind(header):
            return Mark("free" if folded == "f" else "total")
        for meaning, yes, no in _POLARITY:
            if meaning.mentioned(header):
                return Mark(yes if folded in _YES else no, "not valid")
        return USE if folded == "n" and "type" in label_of(header).words else UNKNOWN
    codes = re.split(r"[\s,;/]+", folded)
    if not _NEGATION.mentioned(text):
        if _CONTROL.mentioned(text) or _CONTROL_CODES.match(text) == EXACT or "quality control" in folded:
            # Beside a result, "Dup" or "MS" may only say how its batch's controls fared.
            return CONTROL if role == "status" or _CONTROL.match(text) == EXACT else UNKNOWN
        if _REJECTED.mentioned(text) or (role == "flag" and "r" in codes):
            return Mark("omit", "rejected")
    if BELOW_FLAG.fullmatch(folded) or (role == "flag" and {"u", "uj", "nd", "<"} & set(codes)):
        return Mark("below")
    if ABOVE_FLAG.fullmatch(folded):
        return Mark("above")
    if (kind := kind_in(text)) and not words.MEASURES["chlorine"].rest(text):
        return Mark(kind)
    if role == "status" and words.DETECTION_LIMIT.mentioned(text) and re.search("level|limit", fold(header)):
        return USE  # which kind of limit stands beside it
    is_fine = folded in ("=", "eq", "192") or (role == "flag" and folded == "j") or _FINE.match(text) == EXACT
    return USE if is_fine else UNKNOWN


def is_blank(cell: Cell) -> bool:
    """A star or a question mark is no result, but beside one it says something."""
    return is_missing(cell) and not re.search(r"[*?]", str(cell))


def is_suspicious(texts: list[str]) -> bool:
    """Whether the distinct words of a column say yes and no, or sound like trouble."""
    is_switch = len(texts) > 1 and all(fold(text) in (*_YES, *_NO) for text in texts)
    return is_switch or any(len(text) < 30 and _is_alarming(text) for text in texts)


def casts_doubt(text: str) -> bool:
    return _is_alarming(text) or _REJECTED.mentioned(text) or _CONTROL.mentioned(text)


def _is_alarming(text: str) -> bool:
    return _ALARMING.mentioned(text) and _FINE.match(text) != EXACT


def opc_quality(cells: list[Cell]) -> dict[str, Mark]:
    """The marks of a historian's quality codes, of which 192 to 255 are good. Empty for any other column."""
    codes = [text_of(cell) for cell in cells if cell != ""]
    if "192" not in codes or not all(code.isdecimal() and len(code) < 4 and int(code) < 256 for code in codes):
        return {}
    return {code: USE if int(code) >= 192 else Mark("omit", "bad or uncertain quality") for code in codes}


def _in_passing(text: str, role: str) -> Mark:
    if _CONTROL.match(text) == EXACT:
        return CONTROL
    if role == "remark" and BELOW_FLAG.fullmatch(fold(text)):
        return Mark("below")
    alarming = role == "remark" and (_is_alarming(text) or _REJECTED.mentioned(text) or "<" in text or ">" in text)
    if _REJECTED.match(text) == EXACT or _CONTROL.mentioned(text) or alarming:
        return UNKNOWN
    if role == "sample_id" and re.search(r"(?<![a-z])(?:fb|tb|eb|fd|msd?|qc|dup|blk)(?![a-z])", fold(text)):
        return UNKNOWN
    if kind := kind_in(text):
        return UNKNOWN if words.MEASURES["chlorine"].rest(text) and role == "remark" else Mark(kind)
    return USE


def names_kind(header: str) -> bool:
    both = words.FREE.mentioned(header) and words.TOTAL.mentioned(header)
    return both or fold(header) in ("f/t", "t/f") or words.MEASURES["chlorine"].mentioned(header)


def is_telling(text: str) -> bool:
    """Whether this word alone shows that its column qualifies the results."""
    return len(text) > 1 and not is_missing(text) and mark_of(text, "", "status").meaning not in ("", "use")


def title_mark(text: str) -> Mark:
    """Of a short title or a sheet's name, which may say that the numbers below are no ordinary samples."""
    if _CONTROL.match(text) == EXACT:
        return Mark("omit", "control samples")
    doubtful = (_CONTROL, _REJECTED, words.MODELLED, words.RULE, words.STATISTIC, _OTHER_WATER)
    is_short = len(label_of(text).words) <= 5 and not re.search(r"\d[.,]\d|:", text)
    if any(each.match(text) == EXACT for each in words.MEASURES.values()):
        return USE  # "Sum of THM"
    is_doubtful = any(each.mentioned(text) for each in doubtful) or re.search(_OTHER_WORK, fold(text))
    return UNKNOWN if is_short and is_doubtful else USE


_OTHER_WORK = r"raw water|(?:meter|instrument|analy[sz]er|kit) (?:check|verif)|(?:jar|bench|proficiency) test"
_OTHER_WATER = Meaning(
    "qc qa control untreated rohwasser bruta summary example template draft old backup 記入例 原水 精度管理"
)
