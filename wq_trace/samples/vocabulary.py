"""The words of sample tables, folded. A word that is not here leads to a question or a stated reason, not a guess."""

from wq_trace.reading.headers import Meaning

_SMALL = "of the at in as by on de du des d l la le del en der des da do em di"
_SAMPLE = f"""{_SMALL} sample samples sampling sampled collection collected collect measurement measured observed obs
    monitoring field local taken activity probe probenahme entnahme messung prelevement echantillon mesure muestreo
    muestra toma medicion coleta amostra amostragem prelievo 採水 採取 測定 調査 検査 試料 の"""
_ID = """id identifier name code no nr num number ref reference notation label nom nome nombre libelle codigo numero
    nummer bezeichnung sys 名 名称 番号 コード"""
_REMARK = """comment comments remark remarks note notes observation observations bemerkung bemerkungen kommentar hinweis
    remarque remarques commentaire observaciones observacao observacoes 備考 特記 摘要"""
_UNIT = "unit units uom einheit unite unidad unidades unidade unita 単位"
_FLAG = "qualifier qualifiers qual q flag flags quality sign prefix vorzeichen signe signo 不等号 フラグ 品質"
_ABOUT = f"{_UNIT} {_REMARK} flag qualifier method"
_DETECTION = """detection reporting quantitation quantification mdl mrl rl dl rdl pql lod loq lor ld lq bg nwg dlr
    nachweisgrenze bestimmungsgrenze deteccion cuantificacion deteccao quantificacao 下限"""
_RULE = """limit limits limite limites mcl mclg mrdl mac pcv vmp required requirement target targets goal standard
    guideline threshold allowed permitted criteria criterion spec objective setpoint alarm trigger grenzwert richtwert
    parametric parametrico parametrique sollwert norme norma seuil consigne 基準 目標 上限"""
_MODELLED = """predicted simulated modelled modeled model computed forecast expected error sd std stdev uncertainty
    recovery berechnet simule simulado 予測"""
_LATER = """analysis analysed analyzed analyse analisis analise received receipt report reported entered printed prep
    prepared extracted approved issued due eingang reception recepcion recebimento laudo 分析 受付 報告"""
_AMOUNT = f"""{_SAMPLE} concentration conc konzentration concentracion concentracao value result results level levels
    reading readings test what is wert valeur valor resultado teneur 濃度 値"""
_HOW = """situ site tap lab laboratory terrain place vor ort campo online analyzer analyser sensor grab method sm epa
    iso hach dpd colorimetric amperometric water pv"""
_FREE = "free frei freies freie libre livre libero vrij frc fac fcl fcl2 crl freechlorine 遊離"
_TOTAL = "total totale tot gesamt gesamtes gesamtchlor trc tcl tcl2 totalchlorine 総 全"
_STATISTIC = """mean means average averages avg ave median min max minimum maximum lowest highest sum subtotal totals
    count range percentile stdev sd lraa raa mittel mittelwert summe anzahl moyenne somme media promedio minimo maximo
    soma 平均 合計 小計 最大 最小 最高 最低 回数 件数"""
_PERIOD = "daily weekly monthly quarterly annual yearly grand overall running month year 年間 月間 月 年"

NODE = Meaning(
    "node nodeid junction knoten noeud nodo nudo 節点 ノード", f"{_SAMPLE} {_ID} model epanet network nearest"
)
SITE = Meaning(
    """node nodeid junction knoten noeud nodo nudo 節点 ノード site siteid sitename samplesite location locationid
    loc station point tap hydrant address place messstelle messpunkt messort probenahmestelle probenahmeort
    probenstelle probestelle entnahmestelle entnahmeort standort ort stelle lieu emplacement sitio punto lugar ponto
    ubicacion estacion 地点 場所 箇所 測点 給水栓""",
    f"{_SAMPLE} {_ID}",
    "type class description typ tipo x y lat lon latitude longitude elevation 種別 区分",
)
MAYBE_SITE = Meaning("id name bottle flask sensor logger local", f"{_ID} sample client customer field coleta de da")
FREE, TOTAL = Meaning(_FREE), Meaning(_TOTAL)
CHLORINE_NAMED = Meaning("chlorine chlor chlore cloro cl2 restchlor 塩素 残塩")
MEASURES = {
    "thm": Meaning(
        """thm thms tthm tthms thm4 trihalomethane trihalomethanes trihalomethan trihalogenmethane trihalometano
        trihalometanos trialometanos trialometani トリハロメタン""",
        f"{_AMOUNT} {_TOTAL} {_HOW} sum summe somme suma soma totaux totales totais totali substances calculated four",
        "fp potential formation 生成能",
    ),
    "chloroform": Meaning(
        "chloroform chloroforme cloroformo cloroformio trichloromethane trichlormethan chcl3 クロロホルム", _AMOUNT
    ),
    "bromodichloromethane": Meaning(
        """bromodichloromethane dichlorobromomethane dichloromonobromomethane bromdichlormethan bromodiclorometano bdcm
        chbrcl2 ブロモジクロロメタン""",
        _AMOUNT,
    ),
    "dibromochloromethane": Meaning(
        """dibromochloromethane chlorodibromomethane dibromchlormethan dibromoclorometano dbcm cdbm chbr2cl
        ジブロモクロロメタン""",
        _AMOUNT,
    ),
    "bromoform": Meaning(
        "bromoform bromoforme bromoformo bromoformio tribromomethane tribrommethan chbr3 ブロモホルム", _AMOUNT
    ),
    "haa5": Meaning(
        "haa5 haa haas thaa haloacetic haloacetiques haloaceticos halogenessigsauren ハロ酢酸",
        f"{_AMOUNT} {_TOTAL} {_HOW} acid acids acides acidos sum summe somme suma soma totales totais five calculated",
        "fp potential formation 6 9 haa6 haa9 haa6br nine 生成能",
    ),
    **{
        name: Meaning(f"{name} {others}", f"{_AMOUNT} acid")
        for name, others in {
            "dichloroacetic": "dcaa ジクロロ酢酸",
            "trichloroacetic": "tcaa トリクロロ酢酸",
            "monochloroacetic": "chloroacetic mcaa モノクロロ酢酸",
            "dibromoacetic": "dbaa ジブロモ酢酸",
            "monobromoacetic": "bromoacetic mbaa モノブロモ酢酸",
        }.items()
    },
    "chlorine": Meaning(
        """chlorine chlor chlore cloro chloor cl2 cl residual residuals restchlor chlorgehalt chlorrest crl
        chlorkonzentration gesamtchlor frc fac fcl fcl2 trc tcl tcl2 freechlorine totalchlorine 塩素 残塩""",
        f"{_AMOUNT} {_FREE} {_TOTAL} {_HOW} res resid residuel residuo available disinfectant 残留 消毒 効果",
        """dioxide dioxyde dioxido combined gebunden gebundenes combine combinado dose dosed dosage dosis demand decay
        initial applied chloride ozone aluminium aluminum fluoride 結合 二酸化 塩素酸 注入 要求 イオン""",
    ),
    "temperature": Meaning(
        "temperature temp temperatur wassertemperatur temperatura watertemp 水温 温度",
        f"{_AMOUNT} {_HOW} wasser eau agua acqua",
        "air ambient luft aire ar receipt 気温",
    ),
}
WHEN = {
    "datetime": Meaning(
        "datetime timestamp zeitstempel zeitpunkt horodatage horodate 日時", f"{_SAMPLE} utc gmt", f"{_LATER} {_ABOUT}"
    ),
    "date": Meaning(
        "date sampledate sampled collected datum probenahmedatum entnahmedatum messdatum fecha data "
        "日付 年月日 月日 採水日 採取日 測定日 調査日 検査日",
        f"{_SAMPLE} and und et y e time zeit uhrzeit heure hora start utc gmt",
        f"{_LATER} {_ABOUT} by",
    ),
    "hour": Meaning(
        "hour hours hr hrs h elapsed stunde stunden laufzeit heures ecoule horas transcurrido minutes 経過",
        f"{_SAMPLE} time temps tiempo simulation since start from run days contact reaction 時間",
        "age travel residence retention holding",
    ),
    "time": Meaning(
        "time sampletime clock zeit uhrzeit probenahmezeit entnahmezeit messzeit heure temps hora tiempo ora 時刻 時間",
        f"{_SAMPLE} day start utc gmt",
        f"{_LATER} {_ABOUT} zone travel residence contact retention holding 滞留",
    ),
}
CALENDAR_PARTS = {
    "year": Meaning("year yr yyyy jahr annee ano 年 西暦", _SAMPLE),
    "month": Meaning("month monat mois mes 月", _SAMPLE),
    "day": Meaning("day dd tag jour dia 日", f"{_SAMPLE} month"),
    "minute": Meaning("minute min minuto 分", _SAMPLE),
    "hour": Meaning("hh 時", _SAMPLE),
}
LATER = Meaning(_LATER)
SAMPLING = Meaning(
    "sampled sampling taken collected collection probenahme prelevement muestreo coleta 採水 採取", "on am le"
)
ELAPSED = Meaning("elapsed laufzeit ecoule transcurrido simulation since minutes 経過")
CAMPAIGN = Meaning(
    "campaign survey round season kampagne messkampagne campagne campana campanha キャンペーン 調査名 調査回 季節",
    f"{_SAMPLE} {_ID}",
    "date time site point location",
)
PARAMETER = Meaning(
    """parameter parameters analyte analytes determinand characteristic chemical constituent contaminant compound
    variable quantity test analysis tag tagname parametre parametro messgrosse 項目""",
    f"{_ID} 検査 測定 水質 試験",
)
VALUE = Meaning(
    """value values result results reading concentration conc measurement measured observed messwert wert ergebnis
    konzentration valeur resultat valor resultado concentracion finding 値 結果 濃度""",
    f"{_SAMPLE} numeric numerique alphanumerique text final reported measure analytical test lab 分析",
    f"{_MODELLED} {_ABOUT} {_DETECTION} {_RULE} date time status type",
)
REVISED = Meaning(
    """corrected adjusted revised amended retest retested recheck repeat rerun confirmed final korrigiert nachmessung
    corrige corrigee corregido corrigido 補正 再測定 再検査""",
    _AMOUNT,
)
UNIT = Meaning(_UNIT, f"{_AMOUNT} {_ID} measure medida determinand", f"{_DETECTION} {_RULE} depth")
DETECTION_LIMIT = Meaning(_DETECTION, never=f"{_UNIT} type condition")
FLAG = Meaning(
    f"{_FLAG} censored below less lt bdl bql detect detected detection nondetect nd condition",
    f"{_AMOUNT} {_ID} lab data",
)
STATUS = Meaning(
    """include status state type class category purpose reason qc qa valid validity validated validation invalid
    reportable accepted approved rejected exclude excluded void blank fraction matrix kind typ art probenart
    probenahmeart statut etat tipo estado motivo situacao 区分 種別 種類 状態"""
)
REMARK = Meaning(_REMARK)
SAMPLE_ID = Meaning(_ID, f"{_SAMPLE} lab laboratory client")
DESCRIPTIVE = Meaning(
    """why verfahren norm procedure material diameter appearance clarity aspect aspecto aussehen route ward postcode zip
    owner contact phone email facility building supply uf region regional comuna bairro bezirk gemeinde 外観 所在地
    sampler sampled collector collected operator analyst technician initials by signature inspector method methode
    metodo instrument meter lab laboratory labor laboratoire laboratorio client customer project system pws pwsid
    utility organization address street city town county municipality municipio commune zone district area region
    description weather wetter weekday cas batch compliance compliant complies conformity conformite conforme exceedance
    exceeds bewertung beurteilung probenehmer preleveur responsavel 採水者 担当 検査者 測定者 方法 天候 天気 曜日 判定
    住所 creator"""
)
BOUND = Meaning(f"{_RULE} {_DETECTION} min max minimum maximum", "value level method of 値")
RULE, MODELLED = Meaning(_RULE), Meaning(_MODELLED)
STATISTIC = Meaning(_STATISTIC, f"{_SMALL} {_PERIOD} 値")
SUMMARY = Meaning(
    f"{_STATISTIC} {_RULE} {_DETECTION} total gesamt 計",
    f"{_SMALL} {_PERIOD} value valor valeur samples sites all zone system area district network 値 水質",
)
IONS = Meaning("br no2 po4 na so4 ca mg k no3 hco3 sodium sulfate sulphate calcium magnesium potassium")
OTHER_QUANTITY = Meaning(
    """fluoride pressure flow head age tracer conductivity turbidity ph nitrate nitrite chloride chlorate chlorite
    bromate bromide lithium iron manganese lead copper aluminium aluminum ammonia alkalinity hardness colour color odour
    odor taste toc doc uv254 haa6 haa9 coliform coliforms coli hpc ntu druck trubung leitfahigkeit pression
    turbidite presion turbidez coliformes 水圧 濁り 濁度 色度 フッ素 気温 大腸菌 細菌 酢酸 臭気"""
)
# What a title may say without saying anything of what was measured.
PLAIN_TITLE = Meaning(
    f"""{_AMOUNT} {_PERIOD} {_ID} page continued cont sheet table data log record report week quarter q1 q2 q3 q4 round
    survey site location station zone date for and to 令和 平成 年度 日 地点 結果"""
)
