"""Synthetic tables with the usual traps in other words, languages and arrangements. See `field_forms` for the truth."""
# ruff: noqa: E501

from field_forms import Form

# fmt: off
FOREIGN = [
Form("rapporto.csv", """\
Punto di prelievo;Data prelievo;Cloruri (mg/l);Cloro residuo libero (mg/l);Valore consigliato (mg/l);Trialometani totali (µg/l);Valore di parametro (µg/l)
J12;14/05/2025;18,2;0,31;0,2;12,4;30
J40;15/05/2025;19,0;0,18;0,2;17,9;30
J70;16/05/2025;18,7;<0,05;0,2;22,1;30
Media;;18,6;0,18;;17,5;
""", "J12|2025-05-14|cl=0.31 thm=12.4\nJ40|2025-05-15|cl=0.18 thm=17.9\nJ70|2025-05-16|cl=<0.05 thm=22.1"),
Form("purpose.csv", """\
Station,Collected,Purpose,Constituent,Finding,UOM
J12,2025-06-03 08:40,Compliance,Trihalomethanes (total),0.044,mg/L
J12,2025-06-03 08:40,Fortified matrix,Trihalomethanes (total),0.083,mg/L
J40,2025-06-03 09:25,Compliance,Trihalomethanes (total),0.058,mg/L
J40,2025-06-03 09:25,Compliance,Chloride,0.9,mg/L
J70,2025-06-03 10:05,Bottle check,Trihalomethanes (total),0.001,mg/L
J70,2025-06-03 10:10,Compliance,Trihalomethanes (total),0.071,mg/L
""", "J12|2025-06-03 08:40|thm=44\nJ40|2025-06-03 09:25|thm=58\nJ70|2025-06-03 10:10|thm=71"),
Form("kyusui.csv", """\
令和7年度 給水栓水質検査結果,,,,,,
No.,検査項目,単位,J12,J40,J70,水質管理目標値
,採水年月日,,R7.6.17,R7.6.17,R7.6.18,
,採水時刻,,9時10分,10時30分,13時05分,
,気温,℃,26.1,27.4,29.0,
,水温,℃,19.5,20.1,21.3,
21,塩素酸,mg/L,0.08,0.09,0.11,0.6以下
27,総トリハロメタン,mg/L,0.014,0.021,0.033,0.1以下
38,塩化物イオン,mg/L,9.1,9.3,9.2,200以下
,遊離残留塩素,mg/L,0.6,0.4,0.1未満,1以下
""", "J12|2025-06-17 09:10|cl=0.6 thm=14 t=19.5\nJ40|2025-06-17 10:30|cl=0.4 thm=21 t=20.1\nJ70|2025-06-18 13:05|cl=<0.1 thm=33 t=21.3", encoding="cp932"),
Form("days_across.csv", """\
Chlore libre (mg/L) - février 2025,,,,,,
Point,1,2,3,4,Moy.,Seuil
J12,0.52,0.55,,0.49,0.52,0.1
J40,0.31,0.29,0.33,0.30,0.31,0.1
,,,,,,
Chlore libre (mg/L) - mars 2025,,,,,,
Point,1,2,3,4,Moy.,Seuil
J12,0.61,0.58,0.57,,0.59,0.1
""", "J12|2025-02-01|cl=0.52\nJ12|2025-02-02|cl=0.55\nJ12|2025-02-04|cl=0.49\nJ40|2025-02-01|cl=0.31\nJ40|2025-02-02|cl=0.29\nJ40|2025-02-03|cl=0.33\nJ40|2025-02-04|cl=0.3\nJ12|2025-03-01|cl=0.61\nJ12|2025-03-02|cl=0.58\nJ12|2025-03-03|cl=0.57"),
Form("idem.csv", """\
Fecha;Hora;Punto de muestreo;Cloro libre (mg/L);Mínimo exigible
21/04/2025;08:15;J12;0,71;0,2
ídem;09:00;J40;0,44;0,2
ídem;09:40;J70;0,25;0,2
22/04/2025;08:20;J12;0,69;0,2
-"-;09:05;J40;0,41;0,2
""", "J12|2025-04-21 08:15|cl=0.71\nJ40|2025-04-21 09:00|cl=0.44\nJ70|2025-04-21 09:40|cl=0.25\nJ12|2025-04-22 08:20|cl=0.69\nJ40|2025-04-22 09:05|cl=0.41"),
Form("censored.csv", """\
Site,Date,Free chlorine (mg/L),Censored,TTHM (ug/L)
J12,2025-07-01,0.62,0,31
J40,2025-07-01,0.35,0,44
J70,2025-07-01,0.05,1,58
J27,2025-07-01,0.05,1,61
""", "J12|2025-07-01|cl=0.62 thm=31\nJ40|2025-07-01|cl=0.35 thm=44\nJ70|2025-07-01|cl=<0.05 thm=58\nJ27|2025-07-01|cl=<0.05 thm=61"),
Form("wide_footer.csv", """\
Free chlorine (mg/L),,,,
Date,J12,J40,J70,All zones
2025-03-03,0.81,0.52,0.22,0.52
2025-03-10,0.78,0.49,0.19,0.49
Month to date,0.80,0.51,0.21,0.50
2025-04-07,0.74,0.45,0.16,0.45
Trigger,0.3,0.3,0.3,
Worst,0.74,0.45,0.16,0.16
""", "J12|2025-03-03|cl=0.81\nJ40|2025-03-03|cl=0.52\nJ70|2025-03-03|cl=0.22\nJ12|2025-03-10|cl=0.78\nJ40|2025-03-10|cl=0.49\nJ70|2025-03-10|cl=0.19\nJ12|2025-04-07|cl=0.74\nJ40|2025-04-07|cl=0.45\nJ70|2025-04-07|cl=0.16"),
Form("bloecke.csv", """\
Messstelle: J12;;;
Datum;freies Chlor [mg/l];Chlorit [mg/l];Summe THM [mg/l]
13.05.2025;0,21;0,08;0,012
17.06.2025;0,18;0,09;0,016
Höchstwert lt. Verordnung;0,3;0,2;0,05
;;;
Messstelle: J70;;;
Datum;Chlorit [mg/l];Summe THM [µg/l];freies Chlor [mg/l]
13.05.2025;0,11;24;< BG
17.06.2025;0,12;29;0,06
""", "J12|2025-05-13|cl=0.21 thm=12\nJ12|2025-06-17|cl=0.18 thm=16\nJ70|2025-05-13|cl=<0.02 thm=24\nJ70|2025-06-17|cl=0.06 thm=29", encoding="cp1252"),
Form("historian.csv", """\
Timestamp,J12,J12 valid,J40,J40 valid
2025-08-01 00:00,0.71,TRUE,0.42,TRUE
2025-08-01 01:00,0.70,TRUE,1.95,FALSE
2025-08-01 02:00,-99.9,TRUE,0.40,TRUE
2025-08-01 03:00,0.68,TRUE,3276.7,TRUE
""", "J12|2025-08-01 00:00|cl=0.71\nJ40|2025-08-01 00:00|cl=0.42\nJ12|2025-08-01 01:00|cl=0.7\nJ40|2025-08-01 02:00|cl=0.4\nJ12|2025-08-01 03:00|cl=0.68"),
Form("proby.csv", """\
Site;Date;Rodzaj próbki;Chlorine (mg/L);Norma
J12;2025-09-02;rutynowa;0,28;0,3
J40;2025-09-02;rutynowa;0,17;0,3
J40;2025-09-03;ślepa;0,01;0,3
J70;2025-09-03;rutynowa;0,09;0,3
""", "J12|2025-09-02|cl=0.28\nJ40|2025-09-02|cl=0.17\nJ70|2025-09-03|cl=0.09"),
Form("qc_sheet.xlsx", {
    "Network": [["Tap", "Sampled", "Cl2 floor", "Cl2 found", "THM4 ppm"], ["J12", "2025-10-06", 0.2, 0.66, 0.027], ["J40", "2025-10-06", 0.2, 0.38, 0.041], ["J70", "2025-10-07", 0.5, 0.12, 0.066]],
    "Meter checks": [["Tap", "Sampled", "Cl2 found"], ["J12", "2025-10-08", 1.01], ["J40", "2025-10-08", 0.99]]},
    "J12|2025-10-06|cl=0.66 thm=27\nJ40|2025-10-06|cl=0.38 thm=41\nJ70|2025-10-07|cl=0.12 thm=66"),
Form("mainichi.xlsx", {"2025年6月": [
    ["毎日検査記録"], ["日", "曜日", "J12", None, "J70", None], [None, None, "濁り", "残塩", "濁り", "残塩"],
    ["1日", "日", "異常なし", 0.5, "異常なし", 0.2], ["2日", "月", "異常なし", "〃", "異常なし", 0.3], ["3日", "火", "異常なし", 0.6, None, "欠測"],
    ["月最低", None, None, 0.5, None, 0.2], ["検査回数", None, 3, 3, 2, 2]]},
    "J12|2025-06-01|cl=0.5\nJ70|2025-06-01|cl=0.2\nJ12|2025-06-02|cl=0.5\nJ70|2025-06-02|cl=0.3\nJ12|2025-06-03|cl=0.6", merged=("C2:D2", "E2:F2", "A2:A3", "B2:B3")),
]
