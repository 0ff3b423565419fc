"""Whether the name that a file gives its chemical means chlorine."""

import re
import unicodedata

_CHLORINE = re.compile(
    r"(hypo|hipo|mono)?(chlo+r|clor|klo+r|hlor)(ine?|ina|[eiou]|io|s|amin[aes]*|inat\w+)?"
    r"|h[iy]po(chlor|clor|klor)it[eo]?|cl|clo|hocl|ocl|naocl|naclo|frc|fac|trc|crl|хлор(амин)?|χλωριο"
)
# Scripts without spaces between words.
_CHLORINE_WITHIN = re.compile("塩素|残塩|[余餘总總]氯|游[离離]氯|^氯[气氣胺]?$|염소|كلور|کلر|כלור|คลอรีน|क्लोरीन")
_QUALIFIERS = re.compile(
    r"free|total|combined|available|active|resid(ual|uo|uel)e?|rest|res|conc(entration)?|decay|libre|libero|livre"
    r"|frei(es)?|gesamt|vrije?|fritt?|wolny|serbest|bakiye|sisa|остаточныи|свободныи"
)
_ANOTHER = re.compile(
    r"(di|bi|per)o(x|ks|ss)[iy]d|clo2|cl[-−]$|\bions?\b|demand|by-?product|thm|диоксид"
    r"|[酸氧]化|(?<!次亜)塩素酸|イオン|이온|산화|염소산|كلوريد|כלוריד"
)
# EPANET's own default, and other names that do not say which chemical it is.
_UNSPECIFIC = re.compile(r"(chem\w*|quimic[oa]|chimique|d[ei]sinfe[ck]\w+)?")


def means_chlorine(name: str) -> bool:
    """Free or combined chlorine, in many languages. Chloride, chlorite, chloroform and chlorine dioxide are not."""
    letters = (letter for letter in unicodedata.normalize("NFKD", name) if not "\u0300" <= letter <= "\u036f")
    plain = unicodedata.normalize("NFC", "".join(letters))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", plain).casefold()
    if _ANOTHER.search(spaced):
        return False
    words = [_QUALIFIERS.sub("", word) for word in re.findall(r"[^\W\d]+", spaced)]
    return bool(
        any(map(_CHLORINE.fullmatch, words)) or _CHLORINE_WITHIN.search(plain) or _UNSPECIFIC.fullmatch("".join(words))
    )
