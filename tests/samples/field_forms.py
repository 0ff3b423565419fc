"""Synthetic tables in the layouts of laboratories, regulators and operators, each with its true samples.

A true sample is `site|time|quantity=value ...`, and `<0.02` is below that limit.
"""
# ruff: noqa: E501, B905

from dataclasses import dataclass, field
from datetime import datetime, time

from openpyxl import Workbook
from openpyxl.comments import Comment


@dataclass
class Form:
    name: str
    content: object  # text, or {sheet: rows}
    truth: str
    encoding: str = "utf-8"
    merged: tuple = ()
    comments: dict = field(default_factory=dict)

    def write(self, folder):
        path = folder / self.name
        if isinstance(self.content, str):
            path.write_bytes(self.content.encode(self.encoding))
            return path
        book = Workbook()
        book.remove(book.active)
        for name, rows in self.content.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for cells in self.merged:
            book.worksheets[0].merge_cells(cells)
        for cell, text in self.comments.items():
            book.worksheets[0][cell].comment = Comment(text, "operator")
        book.save(path)
        return path


# fmt: off
FORMS = [
Form("monthly_operating_report.xlsx", {"MOR": [
    ["MONTHLY OPERATING REPORT - DISTRIBUTION SYSTEM"],
    ["PWS Name:", "Synthetic Water District", None, "PWS ID:", "XX1234567"],
    ["Month:", "March", None, "Year:", 2025],
    [],
    ["Day", "Water pumped (MGD)", "Chlorine used (lbs)", "Distribution system", None, "Operator initials"],
    [None, None, None, "Sample location", "Free Cl2 residual (mg/L)", None],
    [1, 1.21, 14.5, "J12", 0.82, "AB"], [2, 1.18, 13.0, None, None, "AB"], [3, 1.32, 15.5, "J40", 0.44, "CD"],
    [4, 1.25, 14.0, "J70", 0.21, "CD"], [5, 1.27, 14.5, "J12", 0.79, "AB"],
    ["TOTAL", 6.23, 71.5], ["AVG", 1.25, 14.3, None, 0.57], ["MIN", 1.18, 13, None, 0.21],
    [], ["I certify that the above is true and accurate."]]},
    "J12|2025-03-01|cl=0.82\nJ40|2025-03-03|cl=0.44\nJ70|2025-03-04|cl=0.21\nJ12|2025-03-05|cl=0.79",
    merged=("A1:F1", "D5:E5", "A5:A6", "B5:B6", "C5:C6", "F5:F6")),
Form("stage2_quarterly.xlsx", {"LRAA": [
    ["Stage 2 DBPR Quarterly Report"], ["TTHM MCL = 0.080 mg/L; HAA5 MCL = 0.060 mg/L"], [],
    ["Monitoring Location", "Quarter 1", None, None, "Quarter 2", None, None, "LRAA", None],
    [None, "Sample Date", "TTHM (mg/L)", "HAA5 (mg/L)", "Sample Date", "TTHM (mg/L)", "HAA5 (mg/L)", "TTHM (mg/L)", "HAA5 (mg/L)"],
    ["J12", datetime(2025, 2, 11), 0.031, 0.018, datetime(2025, 5, 13), 0.047, 0.026, 0.039, 0.022],
    ["J70", datetime(2025, 2, 12), 0.052, 0.024, datetime(2025, 5, 14), 0.074, 0.032, 0.063, 0.028]]},
    "J12|2025-02-11|thm=31 haa=18\nJ12|2025-05-13|thm=47 haa=26\nJ70|2025-02-12|thm=52 haa=24\nJ70|2025-05-14|thm=74 haa=32",
    merged=("A4:A5", "B4:D4", "E4:G4", "H4:I4")),
Form("edd.csv", """\
sys_sample_code,sys_loc_code,sample_type_code,sample_date,analysis_date,lab_anl_method_name,cas_rn,chemical_name,result_type_code,result_value,result_unit,detect_flag,lab_qualifiers,reporting_detection_limit,dilution_factor,reportable_result
J12-0614,J12,N,06/14/2025 09:10,06/18/2025 14:02,E524.2,67-66-3,Chloroform,TRG,21.0,ug/l,Y,,0.5,1,Yes
J12-0614,J12,N,06/14/2025 09:10,06/18/2025 14:02,E524.2,75-27-4,Bromodichloromethane,TRG,8.0,ug/l,Y,,0.5,1,Yes
J12-0614,J12,N,06/14/2025 09:10,06/18/2025 14:02,E524.2,124-48-1,Dibromochloromethane,TRG,2.5,ug/l,Y,J,0.5,1,Yes
J12-0614,J12,N,06/14/2025 09:10,06/18/2025 14:02,E524.2,75-25-2,Bromoform,TRG,,ug/l,N,U,0.5,1,Yes
J12-0614,J12,N,06/14/2025 09:10,06/18/2025 14:02,E524.2,460-00-4,4-Bromofluorobenzene,SUR,98,%,Y,,,1,Yes
J70-0614,J70,N,06/14/2025 10:25,06/18/2025 14:40,E524.2,67-66-3,Chloroform,TRG,50.0,ug/l,Y,E,0.5,1,No
J70-0614,J70,N,06/14/2025 10:25,06/19/2025 08:15,E524.2,67-66-3,Chloroform,TRG,56.0,ug/l,Y,D,1.0,2,Yes
J70-0614,J70,N,06/14/2025 10:25,06/18/2025 14:40,E524.2,75-27-4,Bromodichloromethane,TRG,11.0,ug/l,Y,,0.5,1,Yes
J70-0614,J70,N,06/14/2025 10:25,06/18/2025 14:40,E524.2,124-48-1,Dibromochloromethane,TRG,3.0,ug/l,Y,,0.5,1,Yes
J70-0614,J70,N,06/14/2025 10:25,06/18/2025 14:40,E524.2,75-25-2,Bromoform,TRG,1.0,ug/l,Y,,0.5,1,Yes
TB-0614,,TB,06/14/2025 07:00,06/18/2025 13:20,E524.2,67-66-3,Chloroform,TRG,,ug/l,N,U,0.5,1,Yes
""", "J12|2025-06-14 09:10|thm=31.5\nJ70|2025-06-14 10:25|thm=71"),
Form("wqx.csv", """\
OrganizationIdentifier,ActivityIdentifier,ActivityTypeCode,ActivityMediaName,ActivityStartDate,ActivityStartTime/Time,ActivityStartTime/TimeZoneCode,MonitoringLocationIdentifier,ResultDetectionConditionText,CharacteristicName,ResultSampleFractionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode,ResultStatusIdentifier,ResultValueTypeName,AnalysisStartDate,DetectionQuantitationLimitTypeName,DetectionQuantitationLimitMeasure/MeasureValue,DetectionQuantitationLimitMeasure/MeasureUnitCode
SYN,A1,Field Msr/Obs,Water,2025-07-08,09:15:00,EDT,J12,,Chlorine,Free Available,0.64,mg/L,Final,Actual,,,,
SYN,A1,Field Msr/Obs,Water,2025-07-08,09:15:00,EDT,J12,,"Temperature, water",,21.5,deg C,Final,Actual,,,,
SYN,A1,Field Msr/Obs,Water,2025-07-08,09:15:00,EDT,J12,,"Temperature, air",,29.0,deg C,Final,Actual,,,,
SYN,A2,Sample-Routine,Water,2025-07-08,09:15:00,EDT,J12,,Chloride,Dissolved,18,mg/L,Final,Actual,2025-07-10,,,
SYN,A3,Field Msr/Obs,Water,2025-07-08,10:40:00,EDT,J70,Not Detected,Chlorine,Free Available,,,Final,Actual,,Method Detection Level,0.03,mg/L
SYN,A4,Sample-Routine,Water,2025-07-08,10:40:00,EDT,J70,,Trihalomethanes,Total,61,ug/L,Accepted,Actual,2025-07-11,,,
SYN,A5,Quality Control Sample-Field Blank,Water,2025-07-08,10:45:00,EDT,J70,,Trihalomethanes,Total,0.7,ug/L,Final,Actual,2025-07-11,,,
SYN,A6,Field Msr/Obs,Water,2025-07-08,11:30:00,EDT,J40,,Chlorine,Free Available,3.9,mg/L,Rejected,Actual,,,,
""", "J12|2025-07-08 09:15|cl=0.64 t=21.5\nJ70|2025-07-08 10:40|cl=<0.03 thm=61"),
Form("uk_return.csv", """\
Company,Zone Ref,Sample Point Ref,Sample Number,Sample Date,Sample Time,Purpose,Det Code,Determinand,Qualifier,Result,Units,PCV
SYN,Z014,J12,7700121,17/03/2025,0935,Compliance,C009,Residual Disinfectant - Free,,0.41,mg/l,
SYN,Z014,J12,7700121,17/03/2025,0935,Compliance,C001,Coliform bacteria,,0,no/100ml,0
SYN,Z014,J12,7700121,17/03/2025,0935,Compliance,D011,Trihalomethanes (Total),,38.2,ug/l,100
SYN,Z014,J70,7700122,17/03/2025,1120,Compliance,C009,Residual Disinfectant - Free,<,0.05,mg/l,
SYN,Z014,J70,7700122,17/03/2025,1120,Compliance,D009,Tetrachloromethane,<,0.1,ug/l,3
SYN,Z014,J40,7700140,18/03/2025,1405,Operational,C009,Residual Disinfectant - Free,,0.22,mg/l,
""", "J12|2025-03-17 09:35|cl=0.41 thm=38.2\nJ70|2025-03-17 11:20|cl=<0.05\nJ40|2025-03-18 14:05|cl=0.22"),
Form("sise_eaux.csv", """\
cddept;referenceprel;Point de surveillance;dateprel;heureprel;cdparametre;libmajparametre;rqana;cdunitereferencesiseeaux;limitequal;valtraduite
099;09900101;J12;2025-04-15;09h20;1398;CHLORE LIBRE;0,35;mg(Cl2)/L;;0.35
099;09900101;J12;2025-04-15;09h20;1337;CHLORURES;24;mg/L;;24
099;09900101;J12;2025-04-15;09h20;1301;TEMPÉRATURE DE L'EAU;12,5;°C;;12.5
099;09900101;J12;2025-04-15;09h20;2036;TRIHALOMÉTHANES (4 SUBSTANCES);22,4;µg/L;<=100 µg/L;22.4
099;09900102;J70;2025-04-15;10h45;1398;CHLORE LIBRE;<0,05;mg(Cl2)/L;;0
099;09900102;J70;2025-04-15;10h45;1409;TEMPÉRATURE DE L'AIR;17;°C;;17
""", "J12|2025-04-15 09:20|cl=0.35 thm=22.4 t=12.5\nJ70|2025-04-15 10:45|cl=<0.05", encoding="cp1252"),
Form("sisagua.csv", """\
UF;Município;Motivo da Coleta;Ano;Mês;Data da Coleta;Hora da Coleta;Data do Laudo;Procedência da Coleta;Ponto de Coleta;Parâmetro;LD;LQ;Resultado
XX;SINTÉTICO;Rotina;2025;5;19/05/2025;08:40;26/05/2025;SISTEMA DE DISTRIBUIÇÃO;J12;Cloro residual livre (mg/L);0,02;0,1;1,2
XX;SINTÉTICO;Rotina;2025;5;19/05/2025;08:40;26/05/2025;SISTEMA DE DISTRIBUIÇÃO;J12;Trihalometanos Total - VMP: 0,1 mg/L;0,001;0,005;0,043
XX;SINTÉTICO;Rotina;2025;5;19/05/2025;08:40;26/05/2025;SISTEMA DE DISTRIBUIÇÃO;J12;Escherichia coli;;;AUSENTE
XX;SINTÉTICO;Rotina;2025;5;20/05/2025;09:55;26/05/2025;SISTEMA DE DISTRIBUIÇÃO;J70;Cloro residual livre (mg/L);0,02;0,1;MENOR_LQ
XX;SINTÉTICO;Rotina;2025;5;20/05/2025;09:55;26/05/2025;SISTEMA DE DISTRIBUIÇÃO;J70;Ácidos haloacéticos total - VMP: 0,08 mg/L;0,001;0,005;0,021
XX;SINTÉTICO;Rotina;2025;5;20/05/2025;09:55;26/05/2025;SISTEMA DE DISTRIBUIÇÃO;J70;Turbidez (uT);;;0,6
""", "J12|2025-05-19 08:40|cl=1.2 thm=43\nJ70|2025-05-20 09:55|cl=<0.1 haa=21", encoding="cp1252"),
Form("pruefbericht.xlsx", {f"Probe {n}": [
    [f"Prüfbericht Nr. 25-0412-{n}"], ["Auftraggeber:", "Stadtwerke Musterstadt"], ["Entnahmestelle:", site],
    ["Probenahme:", when], ["Probeneingang:", "15.04.2025 15:00"], ["Prüfzeitraum:", "15.04.2025 - 22.04.2025"], [],
    ["Parameter", "Einheit", "Messwert", "BG", "Grenzwert TrinkwV", "Verfahren"], ["Vor-Ort-Parameter"],
    ["Wassertemperatur", "°C", warm, None, None, "DIN 38404-4"], ["Chlor, frei", "mg/l", chlorine, "0,03", "0,3", "DIN EN ISO 7393-2"],
    ["Anlage 2, Teil II"], ["Chlorat", "mg/l", "0,03", "0,01", "0,07", "DIN EN ISO 10304-4"],
    ["Summe Trihalogenmethane", "mg/l", thm, "0,001", "0,05", "DIN EN ISO 10301"], [], ["BG = Bestimmungsgrenze"]]
    for n, site, when, warm, chlorine, thm in [(1, "J12", "14.04.2025, 08:30 Uhr", "9,8", "0,12", "0,0084"), (2, "J70", "14.04.2025, 09:45 Uhr", "11,2", "< BG", "0,0151")]},
    "J12|2025-04-14 08:30|cl=0.12 thm=8.4 t=9.8\nJ70|2025-04-14 09:45|cl=<0.03 thm=15.1 t=11.2"),
Form("suishitsu.xlsx", {"給水栓": [
    ["令和6年度 水質検査結果"], ["採水地点：J70"],
    ["No.", "検査項目", "単位", "基準値", "4月", "8月", "12月", "2月", "最高", "最低", "平均"],
    [None, "採水日", None, None, "4月16日", "8月20日", "12月17日", "2月18日"],
    [None, "気温", "℃", None, 17.2, 32.1, 8.0, 4.4, 32.1, 4.4, 15.4],
    [None, "水温", "℃", None, 14.1, 27.3, 11.0, 7.2, 27.3, 7.2, 14.9],
    [21, "塩素酸", "mg/L", "0.6以下", "0.06未満", 0.09, "0.06未満", "0.06未満", 0.09, "0.06未満", "0.06未満"],
    [27, "総トリハロメタン", "mg/L", "0.1以下", 0.014, 0.036, "－", 0.009, 0.036, 0.009, 0.02],
    [38, "塩化物イオン", "mg/L", "200以下", 12.1, 10.4, 13.0, 14.2, 14.2, 10.4, 12.4],
    [None, "遊離残留塩素", "mg/L", "0.1以上", 0.5, 0.3, 0.5, 0.6, 0.6, 0.3, 0.5]]},
    "J70|2024-04-16|cl=0.5 thm=14 t=14.1\nJ70|2024-08-20|cl=0.3 thm=36 t=27.3\nJ70|2024-12-17|cl=0.5 t=11\nJ70|2025-02-18|cl=0.6 thm=9 t=7.2"),
Form("historian_long.csv", """\
TagName,DateTime,Value,Quality
J12.CL2_RES.PV,2025-08-04 00:00:00.000,0.71,192
J12.FLOW.PV,2025-08-04 00:00:00.000,12.4,192
J12.CL2_RES.PV,2025-08-04 01:00:00.000,0.69,192
J12.FLOW.PV,2025-08-04 01:00:00.000,11.1,192
J12.CL2_RES.PV,2025-08-04 02:00:00.000,0.69,24
J70.CL2_RES.PV,2025-08-04 00:00:00.000,0.25,192
J70.CL2_RES.PV,2025-08-04 01:00:00.000,0,0
J70.CL2_RES.PV,2025-08-04 02:00:00.000,0.23,192
""", "J12|2025-08-04 00:00|cl=0.71\nJ12|2025-08-04 01:00|cl=0.69\nJ70|2025-08-04 00:00|cl=0.25\nJ70|2025-08-04 02:00|cl=0.23"),
Form("historian_wide.csv", """\
Timestamp,J12 Free Chlorine,J12 Cl2 Setpoint,J12 Pressure,J70 Free Chlorine,J70 pH
,mg/L,mg/L,psi,mg/L,
14-Aug-25 06:00:00,0.81,0.80,61.2,0.33,7.6
14-Aug-25 07:00:00,I/O Timeout,0.80,60.4,0.31,7.6
14-Aug-25 08:00:00,0.78,0.80,58.8,Bad Input,7.7
14-Aug-25 09:00:00,0.77,0.80,59.1,0.29,7.6
""", "J12|2025-08-14 06:00|cl=0.81\nJ12|2025-08-14 08:00|cl=0.78\nJ12|2025-08-14 09:00|cl=0.77\nJ70|2025-08-14 06:00|cl=0.33\nJ70|2025-08-14 07:00|cl=0.31\nJ70|2025-08-14 09:00|cl=0.29"),
Form("route_book.xlsx", {"Route": [
    ["Date", "Where", "Time", "Cl2", "Temp F", "By", "Notes"],
    [datetime(2025, 9, 2), "J12", time(8, 15), 0.9, 68, "AB", None], ['"', "J40", time(9, 5), ".55", 68, '"', "dog in yard"],
    ['"', "J70", time(10, 20), "0.15*", 77, '"', "*low, told supervisor"],
    [datetime(2025, 9, 9), "J12", time(8, 10), 0.85, 59, "CD", None], ['"', "J40", None, "no access", None, '"', None],
    ['"', "J70", time(10, 0), 0.2, 68, '"', None]]},
    "J12|2025-09-02 08:15|cl=0.9 t=20\nJ40|2025-09-02 09:05|cl=0.55 t=20\nJ70|2025-09-02 10:20|cl=0.15 t=25\nJ12|2025-09-09 08:10|cl=0.85 t=15\nJ70|2025-09-09 10:00|cl=0.2 t=20"),
Form("coliform_log.csv", """\
Lab No,Site ID,Address,Collected,Received,Sample Type,Total Coliform,E. coli,Cl2 Res,Receipt Temp (C)
25-1001,J12,14 Mill Rd,10/14/2025 8:05 AM,10/14/2025 2:30 PM,Routine,Absent,Absent,1.10,4.1
25-1002,J70,2 Hill St,10/14/2025 12:20 PM,10/14/2025 2:30 PM,Routine,Present,Absent,0.12,4.1
25-1009,J70,2 Hill St,10/15/2025 1:15 PM,10/15/2025 3:10 PM,Repeat,Absent,Absent,0.18,3.6
""", "J12|2025-10-14 08:05|cl=1.1\nJ70|2025-10-14 12:20|cl=0.12\nJ70|2025-10-15 13:15|cl=0.18"),
Form("daily_checks.xlsx", {month: [
    [f"Free chlorine residuals (mg/L) - {month}"], ["Date", "J12", None, "J70", None, "Daily low"], [None, "Time", "Result", "Time", "Result", None], *rows]
    for month, rows in {"Jan 2025": [[1, time(8, 0), 0.9, time(9, 30), 0.4, 0.4], [2, time(8, 10), 0.88, time(9, 45), 0.37, 0.37]],
                        "Feb 2025": [[1, time(8, 5), 0.93, time(9, 20), 0.45, 0.45], [2, time(7, 55), 0.91, None, None, 0.91]]}.items()},
    "J12|2025-01-01 08:00|cl=0.9\nJ70|2025-01-01 09:30|cl=0.4\nJ12|2025-01-02 08:10|cl=0.88\nJ70|2025-01-02 09:45|cl=0.37\nJ12|2025-02-01 08:05|cl=0.93\nJ70|2025-02-01 09:20|cl=0.45\nJ12|2025-02-02 07:55|cl=0.91"),
Form("lab_crosstab.xlsx", {"Results": [
    ["Client Sample ID", None, None, "J12", None, "J70", None, "Trip Blank", None],
    ["Lab Sample ID", None, None, "L2501-01", None, "L2501-02", None, "L2501-03", None],
    ["Date Sampled", None, None, "8/19/2025", None, "8/19/2025", None, "8/19/2025", None],
    ["Analyte", "Units", "MCL", "Result", "Q", "Result", "Q", "Result", "Q"],
    ["Total Trihalomethanes", "ug/L", 80, 33.1, None, 68.4, None, 0.5, "U"],
    ["Total Haloacetic Acids (HAA5)", "ug/L", 60, 2.0, "U", 27.9, "J", None, None],
    ["Chlorine, Free (field)", "mg/L", 4, 0.92, None, 0.1, "U", None, None],
    ["Toluene-d8 (surr)", "%", None, 101, None, 97, None, 99, None]]},
    "J12|2025-08-19|cl=0.92 thm=33.1 haa=<2\nJ70|2025-08-19|cl=<0.1 thm=68.4 haa=27.9"),
Form("autocontrol.csv", """\
Boletín de autocontrol;;;;;;
Punto de muestreo;Fecha de toma;Hora;Cloro libre residual;Cloro combinado residual;THMs;Tª
;;;mg/l;mg/l;µg/l;ºC
Valor paramétrico;;;1,0;2,0;100;
J12;16/06/2025;9.30;0,72;0,10;41;19,5
J40;16/06/2025;10.15;0,45;0,12;;20,1
J70;17/06/2025;12.05;<LC (0,05);0,15;77;22,0
""", "J12|2025-06-16 09:30|cl=0.72 thm=41 t=19.5\nJ40|2025-06-16 10:15|cl=0.45 t=20.1\nJ70|2025-06-17 12:05|cl=<0.05 thm=77 t=22", encoding="cp1252"),
Form("mainichi.csv", """\
毎日検査記録表,,,,,,,
令和7年6月,,,,,,,
日,曜日,J12,,,J70,,
,,色,濁り,残留塩素,色,濁り,残留塩素
1,日,異常なし,異常なし,0.5,異常なし,異常なし,0.2
2,月,異常なし,異常なし,０．４,異常なし,異常なし,欠測
3,火,異常なし,異常なし,0.5,異常なし,異常なし,0.1未満
平均,,,,0.47,,,0.15
""", "J12|2025-06-01|cl=0.5\nJ12|2025-06-02|cl=0.4\nJ12|2025-06-03|cl=0.5\nJ70|2025-06-01|cl=0.2\nJ70|2025-06-03|cl=<0.1", encoding="cp932"),
Form("state_viewer.csv", """\
Analyte Code,Analyte Name,Sampling Point,Collection Date,Less Than Ind,Level Type,Reporting Level,Concentration,Monitoring Period Begin Date,Monitoring Period End Date
2950,TTHM,J12,08-13-2025,N,,,42.6 UG/L,07-01-2025,09-30-2025
2456,TOTAL HALOACETIC ACIDS (HAA5),J12,08-13-2025,Y,MRL,6 UG/L,,07-01-2025,09-30-2025
2950,TTHM,J70,08-13-2025,N,,,0.0712 MG/L,07-01-2025,09-30-2025
2456,TOTAL HALOACETIC ACIDS (HAA5),J70,08-13-2025,N,,,0.029 MG/L,07-01-2025,09-30-2025
""", "J12|2025-08-13|thm=42.6 haa=<6\nJ70|2025-08-13|thm=71.2 haa=29"),
Form("bottle_sheet.xlsx", {"Test": [
    ["Bulk decay test, filtered water, 15 °C"], [],
    ["Date", "Time", "Elapsed (h)", "Bottle A", "Bottle B", "Mean", "ln(C/C0)"],
    *[[datetime(2025, 5, 13 + (9 + h) // 24), time((9 + h) % 24), h, a, b, round((a + b) / 2, 3), ln]
      for h, a, b, ln in [(0, 1.5, 1.46, 0), (3, 1.41, 1.38, -0.06), (6, 1.33, 1.3, -0.12), (24, 0.91, 0.89, -0.5), (48, 0.55, 0.54, -1.0)]]]},
    "\n".join(f"Bottle {n}|{h}|cl={v} t=15" for n, vs in {"A": (1.5, 1.41, 1.33, 0.91, 0.55), "B": (1.46, 1.38, 1.3, 0.89, 0.54)}.items() for h, v in zip((0, 3, 6, 24, 48), vs))),
Form("colorimeter.txt", """\
Instrument\tS/N 000123
Date\tTime\tOperator ID\tSample ID\tProgram\tReading\tUnits\tChemical Form\tWarning
2025-11-18\t08:02:11\tAB\tSTD CHECK\t80 Chlorine F&T PP\t1.51\tmg/L\tCl2\t
2025-11-18\t08:41:53\tAB\tJ12\t80 Chlorine F&T PP\t0.94\tmg/L\tCl2\t
2025-11-18\t08:47:20\tAB\tJ12\t265 Iron FerroVer\t0.06\tmg/L\tFe\t
2025-11-18\t09:30:05\tAB\tJ40\t80 Chlorine F&T PP\t2.20\tmg/L\tCl2\tOverrange
2025-11-18\t10:12:44\tAB\tJ70\t80 Chlorine F&T PP\t0.27\tmg/L\tCl2\t
""", "J12|2025-11-18 08:41|cl=0.94\nJ70|2025-11-18 10:12|cl=0.27", encoding="utf-16"),
]

FURTHER = [
Form("sampler_round.xlsx", {"Week 20": [
    ["Date", "Site", "Time", "Free Cl2 (0.2-4.0 mg/L)", "Water °F"],
    [datetime(2025, 5, 13), "J12", time(10, 40), 0.9, 59], [datetime(2025, 5, 13), "J40", time(12, 15), 0.6, 68],
    [datetime(2025, 5, 13), "J70", time(1, 30), 0.3, 68], [datetime(2025, 5, 14), "J12", time(2, 5), 0.09, 59]]},
    "J12|2025-05-13 10:40|cl=0.9 t=15\nJ40|2025-05-13 12:15|cl=0.6 t=20\nJ70|2025-05-13 13:30|cl=0.3 t=20",
    comments={"D5": "AB:\nvial was scratched"}),
Form("rapporto.csv", """\
Punto di prelievo;Data prelievo;Ora;Cloro residuo libero (mg/l);Clorito (µg/l);Trialometani totali (µg/l);Temperatura acqua (°C)
J12;13/05/2025;08:30;0,21;180;6,4;13,5
J70;14/05/2025;10:10;< 0,03;210;11,9;15,0
""", "J12|2025-05-13 08:30|cl=0.21 thm=6.4 t=13.5\nJ70|2025-05-14 10:10|cl=<0.03 thm=11.9 t=15"),
Form("meetpunten.csv", """\
Monsterpunt;Monsterdatum;Component;Teken;Waarde;Eenheid
J12;13-05-2025;Vrij chloor;;0,25;mg/l
J12;13-05-2025;Trihalomethanen (som);;12;µg/l
J12;13-05-2025;Zuurgraad;;7,9;pH
J70;14-05-2025;Vrij chloor;<;0,05;mg/l
J70;14-05-2025;Trihalomethanen (som);;19;µg/l
""", "J12|2025-05-13|cl=0.25 thm=12\nJ70|2025-05-14|cl=<0.05 thm=19"),
Form("flushing_log.csv", """\
Hydrant,Date,Start time,Minutes flushed,Gallons,Initial Cl2 (mg/L),Final Cl2 (mg/L)
J40,4/22/2025,8:10 AM,15,4500,0.21,0.74
J70,4/22/2025,9:05 AM,25,7500,0.05,0.66
""", "J40|2025-04-22 08:10|cl=0.21\nJ70|2025-04-22 09:05|cl=0.05"),
Form("twice_daily.xlsx", {"J70": [
    ["Chlorine residual log, June 2025"], ["Date", "AM reading", None, "PM reading", None],
    [None, "Time", "Free (mg/L)", "Time", "Free (mg/L)"],
    [1, "7:30", 0.41, "3:30", 0.35], [2, "7:45", 0.43, "4:00", 0.33], [3, "7:20", 0.4, "6:15", 0.31]]},
    "J70|2025-06-01 07:30|cl=0.41\nJ70|2025-06-01 15:30|cl=0.35\nJ70|2025-06-02 07:45|cl=0.43\nJ70|2025-06-02 16:00|cl=0.33\nJ70|2025-06-03 07:20|cl=0.4\nJ70|2025-06-03 18:15|cl=0.31"),
Form("pivot.csv", """\
Average of Result,Column Labels,,,
Row Labels,Chlorine free (mg/L),pH,TTHM (ug/L),Grand Total
J12,0.8,7.5,31,13.1
J70,0.2,7.7,64,23.97
Grand Total,0.5,7.6,47.5,18.53
""", "J12||cl=0.8 thm=31\nJ70||cl=0.2 thm=64"),
Form("certificate.csv", """\
CERTIFICATE OF ANALYSIS,,,,
Work Order:,25E0412,,Reported:,05/28/2025
Sample Location:,J70,,Taken:,05/14/2025 10:20
Analyte,Result,Units,RL,Analyzed
Total Trihalomethanes,0.0612,mg/L,0.0005,05/19/2025
Haloacetic Acids (five),ND,mg/L,0.002,05/21/2025
Chlorine Residual (client supplied),0.3,mg/L,,05/14/2025
,,,,
QUALITY CONTROL,,,,
Analyte,Result,Units,Spike Level,%REC
Total Trihalomethanes,0.0392,mg/L,0.04,98
""", "J70|2025-05-14 10:20|cl=0.3 thm=61.2 haa=<2"),
Form("logger.dat", """\
"TOA5","J40","CR300","1234","Std.10","CPU:wq.CR300","555","Hourly"
"TIMESTAMP","RECORD","BattV_Min","Cl2_Avg","Cl2_Max","PTemp_C","WaterTemp_Avg"
"TS","RN","Volts","mg/L","mg/L","Deg C","Deg C"
"","","Min","Avg","Max","Smp","Avg"
"2025-05-13 01:00:00",0,12.8,0.52,0.55,19.1,14.2
"2025-05-13 02:00:00",1,12.8,"NAN","NAN",18.7,14.1
"2025-05-13 03:00:00",2,12.7,0.49,0.51,18.2,14.1
""", "J40|2025-05-13 01:00|cl=0.52 t=14.2\nJ40|2025-05-13 03:00|cl=0.49 t=14.1"),
Form("survey_app.csv", """\
ObjectID,GlobalID,CreationDate,Creator,EditDate,Which sample station?,When was the sample taken?,What is the free chlorine reading (mg/L)?,Was the tap flushed?,x,y
1,a81f-01,5/13/2025 6:02:11 PM,ab,5/15/2025 1:00:00 PM,J12,5/13/2025 9:10:00 AM,0.77,yes,-71.11,42.31
2,b92e-02,5/13/2025 6:03:40 PM,ab,5/15/2025 1:00:00 PM,J70,5/13/2025 11:45:00 AM,0.18,yes,-71.15,42.35
""", "J12|2025-05-13 09:10|cl=0.77\nJ70|2025-05-13 11:45|cl=0.18"),
Form("bottle_doses.csv", """\
Temperature: 20 °C,,,,
Time (h),Bottle 1 (mg/L),Bottle 1 C/C0,Bottle 2 (mg/L),Bottle 2 C/C0
0,1.0,1,2.0,1
4,0.9,0.9,1.84,0.92
24,0.6,0.6,1.3,0.65
48,0.37,0.37,0.86,0.43
""", "\n".join(f"Bottle {n}|{h}|cl={v} t=20" for n, vs in {"1": (1, 0.9, 0.6, 0.37), "2": (2, 1.84, 1.3, 0.86)}.items() for h, v in zip((0, 4, 24, 48), vs))),
]
