"""What sample tables call their columns, in English, German, French, Spanish and Japanese. Words are folded."""

from wq_trace.reading.headers import Meaning

_SMALL = "of the at in as de du des d l la del en der"
_SAMPLE = f"""{_SMALL} sample samples sampling sampled collection collected collect measurement measured observed obs
    monitoring field local taken probe probenahme entnahme messung prelevement echantillon mesure muestreo muestra toma
    medicion 採水 採取 測定 調査 検査 試料 の"""
_ID = "id name code no nr number ref nom nombre codigo numero nummer bezeichnung 名 名称 番号 コード"
_ABOUT = "unit units einheit unite unidad flag qualifier method comment comments remark remarks 単位 備考"
_LIMIT = "limit limite mdl lod loq grenzwert nachweisgrenze bestimmungsgrenze 下限 基準"
_NOT_MEASURED = f"""{_ABOUT} {_LIMIT} predicted simulated modelled modeled model computed calculated target setpoint
    error sd std stdev berechnet simule simulado 計算 予測 目標"""
_LATER = """analysis analysed analyzed analyse analisis received receipt report reported entered eingang reception
    recepcion 分析 受付 報告"""
_AMOUNT = f"""{_SAMPLE} concentration conc konzentration concentracion value result level reading wert valeur valor
    濃度 値"""
_FREE = "free frei freies freie libre frc fac fcl fcl2 freechlorine 遊離"
_TOTAL = "total tot gesamt gesamtes gesamtchlor trc tcl tcl2 totalchlorine 総 全"

NODE = Meaning(
    "node nodeid junction knoten noeud nodo nudo 節点 ノード", f"{_SAMPLE} {_ID} model epanet network nearest"
)
SITE = Meaning(
    """node nodeid junction knoten noeud nodo nudo 節点 ノード site siteid sitename samplesite location locationid
    loc station point tap hydrant address place messstelle messpunkt messort probenahmestelle probenahmeort
    probenstelle probestelle entnahmestelle entnahmeort standort ort stelle lieu emplacement sitio punto lugar
    ubicacion estacion 地点 場所 箇所 測点 給水栓""",
    f"{_SAMPLE} {_ID} identifier",
    "type class description typ tipo x y lat lon latitude longitude elevation 種別 区分",
)
FREE, TOTAL = Meaning(_FREE), Meaning(_TOTAL)
MEANINGS = {
    "site": SITE,
    "chlorine": Meaning(
        """chlorine chlor chlore cloro cl2 cl residual restchlor chlorgehalt chlorrest chlorkonzentration gesamtchlor
        frc fac fcl fcl2 trc tcl tcl2 freechlorine totalchlorine 塩素 残塩""",
        f"{_AMOUNT} {_FREE} {_TOTAL} res residuel available dpd 残留",
        f"""{_NOT_MEASURED} dioxide dioxyde dioxido combined gebunden gebundenes combine combinado dose dosage dosis
        demand decay chloride ozone aluminium aluminum fluoride date time 結合 二酸化 塩素酸 注入 要求 イオン""",
    ),
    "thm": Meaning(
        """thm thms tthm tthms thm4 trihalomethane trihalomethanes trihalomethan trihalogenmethane trihalometano
        trihalometanos トリハロメタン""",
        f"{_AMOUNT} {_TOTAL} sum summe somme suma totaux totales",
        f"{_NOT_MEASURED} fp potential formation date time 生成能",
    ),
    "temperature": Meaning(
        "temperature temp temperatur wassertemperatur temperatura watertemp 水温 温度",
        f"{_AMOUNT} water wasser eau agua",
        f"{_NOT_MEASURED} air ambient luft aire receipt 気温",
    ),
    "campaign": Meaning(
        "campaign survey round season kampagne messkampagne campagne campana キャンペーン 調査名 調査回 季節",
        f"{_SAMPLE} {_ID}",
        "date time site point location",
    ),
    "datetime": Meaning(
        "datetime timestamp zeitstempel zeitpunkt horodatage horodate 日時", f"{_SAMPLE} utc", f"{_LATER} {_ABOUT}"
    ),
    "date": Meaning(
        "date sampledate sampled collected datum probenahmedatum entnahmedatum messdatum fecha "
        "日付 年月日 採水日 採取日 測定日 調査日 検査日",
        f"{_SAMPLE} on and und et y time zeit uhrzeit heure hora",
        f"{_LATER} {_ABOUT} by",
    ),
    "time": Meaning(
        "time sampletime clock zeit uhrzeit probenahmezeit entnahmezeit messzeit heure temps hora tiempo 時刻 時間",
        f"{_SAMPLE} day utc",
        f"{_LATER} {_ABOUT} zone travel residence contact retention holding 滞留",
    ),
    "hour": Meaning(
        "hour hours hr hrs h elapsed stunde stunden laufzeit heures ecoule horas transcurrido 経過",
        f"{_SAMPLE} time temps tiempo simulation since start from run 時間",
        "age travel residence contact retention holding",
    ),
}
ELAPSED = Meaning("elapsed laufzeit ecoule transcurrido simulation since 経過")
VALUE = Meaning(
    """value result reading concentration conc measurement measured observed messwert wert ergebnis konzentration
    valeur resultat valor resultado concentracion 値 結果 濃度""",
    f"{_SAMPLE} numeric final reported measure 分析",
    f"{_NOT_MEASURED} date time status type",
)
UNIT = Meaning("unit units uom einheit unite unidad unidades 単位", f"{_AMOUNT} measure code", _LIMIT)
QUALIFIER = Meaning(
    "qualifier qual flag sign operator prefix censored below vorzeichen signe signo 不等号", f"{_AMOUNT} code lab"
)
LIMIT = Meaning("detection mdl lod nachweisgrenze deteccion 下限", never="unit units type condition")
SUMMARY = Meaning(
    """mean average avg median min max minimum maximum total sum count mittel mittelwert summe moyenne media promedio
    平均 合計 最大 最小 最高 最低""",
    "値",
)
OTHER_QUANTITY = Meaning(
    """fluoride pressure flow head age tracer conductivity turbidity ph nitrate chloride lithium druck trubung pression
    turbidite presion turbidez 水圧 濁度 色度 フッ素"""
)
CALENDAR_PART = Meaning("day month year tag monat jahr jour mois annee dia mes ano 年 月 日", f"{_SAMPLE} {_ID}")
REMARK = Meaning(f"{_ABOUT} note notes operator sampler bemerkung remarque commentaire observaciones")
