"""What the headers and keywords of node and pipe tables mean."""

import re
from functools import lru_cache
from typing import NamedTuple

from wq_trace.network.units import FLOW_M3_S, FOOT_M
from wq_trace.reading.cells import Cell, fold


def _by_word(**words: str) -> dict[str, str]:
    return {fold(word): meaning for meaning, listed in words.items() for word in listed.split()}


_UNITS = _by_word(
    m="m meter meters metre metres metros masl mnn munn",
    mm="mm millimeters millimetres",
    cm="cm",
    km="km",
    ft="ft feet foot",
    inch='in inch inches "',
    mile="mi miles",
    LPS="ls lps lsec ls1",
    LPM="lmin lpm",
    LPH="lh",
    LPD="ld lday l日",
    CMS="m3s cms",
    CMH="m3h m3hr cmh m3時",
    CMD="m3d m3day m3j m3dia m3tag m3jour m3日 cmd",
    MLD="mld",  # megalitres
    GPM="gpm galmin",
    MGD="mgd",
    CFS="cfs ft3s",
    mg="mgl ppm",
    ug="ugl μgl ppb",
)
_METRES = {"m": 1.0, "mm": 1e-3, "cm": 0.01, "km": 1e3, "ft": FOOT_M, "inch": 0.0254, "mile": 5280 * FOOT_M}
_LITRES_A_SECOND = {name: 1e3 * size for name, size in FLOW_M3_S.items()} | {"LPH": 1 / 3600, "LPD": 1 / 86400}
US_UNITS = {"ft", "inch", "mile", "GPM", "MGD", "CFS"}


class Quantity(NamedTuple):
    factors: dict[str, float]  # to the units of a metric .inp file
    metric: str
    us: str
    choices: str


_HEIGHT = Quantity(_METRES, "m", "ft", "m or ft")
_BORE = Quantity({unit: 1e3 * size for unit, size in _METRES.items()}, "mm", "inch", "mm, in or m")
QUANTITIES = {
    **dict.fromkeys(("elevation", "head", "level", "min_level", "max_level", "tank_diameter", "length"), _HEIGHT),
    "diameter": _BORE,
    "demand": Quantity(_LITRES_A_SECOND, "LPS", "GPM", "L/s, m3/h, m3/d or gpm"),
    "chlorine": Quantity({"mg": 1.0, "ug": 1e-3}, "mg", "mg", "mg/L or µg/L"),
}
SAND_ROUGHNESS_MM = _BORE.factors
UNIT_NAMES = {
    **{"LPS": "L/s", "LPM": "L/min", "LPH": "L/h", "LPD": "L/d", "CMS": "m3/s", "CMH": "m3/h", "CMD": "m3/d"},
    **{"MLD": "ML/d", "GPM": "gpm", "inch": "inches", "mg": "mg/L", "ug": "µg/L"},
}

_ID = "id name no nr number label code nom nombre numero nummer bezeichnung 番号 名称 名"
_KIND = "kind type typ art tipo 種別 種類 区分"
_DIAMETER = "diameter diam dia d dn durchmesser innendurchmesser nennweite diametre diametro 口径 管径 内径 直径"
_ROLES = {
    "nodes": _by_word(
        id=f"{_ID} knotennummer knotenname",
        kind=f"{_KIND} knotentyp knotenart",
        elevation="elevation elev z ground groundlevel groundelevation hohe hoehe gelandehohe altitude cote cota "
        "elevacion 標高 地盤高",
        demand="demand basedemand consumption bedarf verbrauch entnahme demande consommation demanda consumo "
        "需要量 需要 水量 使用水量 取出水量",
        head="head totalhead hgl energiehohe wasserspiegel charge carga 水頭 水位",
        level="level initiallevel initlevel wasserstand fullstand niveau niveauinitial nivel nivelinicial 初期水位",
        min_level="minlevel minimumlevel minwasserstand niveaumin niveauminimal nivelmin nivelminimo 最低水位",
        max_level="maxlevel maximumlevel maxwasserstand niveaumax niveaumaximal nivelmax nivelmaximo 最高水位",
        tank_diameter=_DIAMETER,
        chlorine="chlorine freechlorine cl2 chlor chlore cloro 残留塩素 残塩 塩素",
        x="x xcoord easting rechtswert longitude lon x座標 経度",
        y="y ycoord northing hochwert latitude lat y座標 緯度",
    ),
    "pipes": _by_word(
        id=_ID,
        kind=_KIND,
        start="from start 1 upstream von anfang anfangsknoten startknoten de debut amont depart desde inicio inicial "
        "origen 始点 起点 上流",
        end="to end 2 downstream nach bis ende endknoten a vers fin aval arrivee hasta final destino 終点 下流",
        length="length len l lange laenge longueur longitud 延長 管長 長さ",
        diameter=_DIAMETER,
        roughness="roughness rough c hw hwc cfactor hazenwilliams hazenwilliamsc rauheit rauigkeit rauhigkeit "
        "rugosite rugosidad k ks 粗度 粗度係数 流速係数 c値",
        manning="manning manningn manningsn",
        minor_loss="minorloss",
        tag="material tag werkstoff materiau 管種 材質",
        status="status state zustand etat statut estado 状態 開閉",
    ),
}
_NODE_WORDS = "node nodes junction junctions knoten noeud noeuds nodo nodos nudo nudos 節点 ノード"
_PIPE_WORDS = (
    "pipe pipes link links rohr rohre leitung leitungen conduite conduites troncon troncons tuberia tuberias 管路"
)
_TANK_WORDS = "tank tanks behalter behaelter hochbehalter cuve deposito depositos tanque タンク"
_FILLERS = {*f"{_NODE_WORDS} {_PIPE_WORDS} tank coordinate coefficient inner internal du del".split()}
NODE_KINDS = _by_word(
    junction=f"{_NODE_WORDS} j demand jonction",
    reservoir="reservoir reservoirs r source sources quelle einspeisung bache embalse fuente 水源 配水池 浄水場",
    tank=f"{_TANK_WORDS} t",
)
STATUSES = _by_word(
    OPEN="open offen ouvert ouverte abierto abierta 開",
    CLOSED="closed shut geschlossen zu ferme fermee cerrado cerrada 閉",
    CV="cv checkvalve ruckschlagventil clapet retencion 逆止弁",
)
MACHINES = _by_word(
    machine="pump pumps pumpe pumpen pompe pompes bomba bombas ポンプ valve valves ventil ventile vanne vannes valvula "
    "valvulas prv psv fcv バルブ 減圧弁"
)
# What a file or sheet holds, by a word in its name.
TABLE_NAMES = MACHINES | _by_word(
    junction=_NODE_WORDS, pipe=_PIPE_WORDS, tank=_TANK_WORDS, reservoir="reservoir reservoirs sources 水源"
)

_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_WORD = re.compile(r'[a-zμ]+|[0-9]+|"|[^\W_a-z0-9]+')
_BRACKETED = re.compile(r"(.+?)[(\[](.*)[)\]]")
_NOT_UNITS = {"", "c", "hw", "hwc", "hazenwilliams", "hazenwilliamsc"}


class Header(NamedTuple):
    role: str  # "" where it is not recognised
    unit: str = ""  # as written where it is not a known one


def words_of(text: str) -> list[str]:
    return _WORD.findall(fold(_CAMEL.sub(" ", text[:200])))


def keyword(cell: Cell) -> str:
    return "".join(words_of(str(cell)))


def unit_in(text: str) -> str:
    if fold(text) in ("ml/d", "ml/day") and text.startswith("m"):
        return ""  # millilitres
    return _UNITS.get("".join(word for word in words_of(text) if word != "per"), "")


@lru_cache(maxsize=4096)
def header_of(cell: Cell, table: str) -> Header:
    """`table` is "nodes" or "pipes"."""
    text = fold(_CAMEL.sub(" ", str(cell)[:200]))
    if bracketed := _BRACKETED.fullmatch(text):
        role, inside = _role(words_of(bracketed[1]), table), keyword(bracketed[2])
        if role == "roughness" and inside in ("n", "manning", "manningn"):
            return Header("manning")
        return Header(role, "" if inside in _NOT_UNITS else unit_in(bracketed[2]) or bracketed[2])
    words = words_of(text)
    if role := _role(words, table):
        return Header(role)
    for cut in range(1, len(words)):
        unit = words[cut + 1 :] if words[cut] in ("in", "en") and words[cut + 1 :] else words[cut:]
        if (role := _role(words[:cut], table)) and (known := unit_in(" ".join(unit))):
            return Header(role, known)
    return Header("")


def _role(words: list[str], table: str) -> str:
    roles = _ROLES[table]
    rest = "".join(word for word in words if word not in _FILLERS)
    for filler in ("節点", "管路"):
        rest = rest.replace(filler, "")
    if words and not rest:
        own = _PIPE_WORDS if table == "pipes" else f"{_NODE_WORDS} tank"
        return "id" if words[0] in own.split() else ""
    if table == "pipes" and roles.get(bare := rest.removesuffix("id").removesuffix("番号")) in ("start", "end"):
        return roles[bare]
    return roles.get(rest) or roles.get(rest.removeprefix("roughness"), "")
