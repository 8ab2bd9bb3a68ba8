"""The usual names of columns, the likeliest first. Letter case and punctuation do not count."""

from collections.abc import Sequence

from monitor.sources.layout import heading_key

_SPELLINGS = {
    "asset": """asset, asset id, assetnum, asset number, asset no, asset tag, asset code, equipment,
        equipment id, equipment number, equipment no, equipment code, equnr, machine, machine id,
        tag, unit, unit id, system, system id, device, device id, vehicle, vehicle id, aircraft,
        engine, asset name, equipment name, machine name, functional location, anlage,
        maschine, équipement, equipo, 설비, 설비명, 설비번호, 설비코드, 장비, 设备, 設備""",
    "failed_at": """failed at, failure date, failure time, failure datetime, date of failure,
        fail date, faildate, failed on, date failed, malfunct start, malfunction start,
        malfunction start date, ausvn, breakdown date, incident date, occurred at, bsc start date,
        basic start date, reported at, reported, report date, date reported, request date,
        event date, störungsbeginn, ausfalldatum, date de panne, fecha de falla, 고장일시, 고장일,
        고장일자, 발생일시, 발생일, 故障日期, 故障日""",
    "date": "date, datetime, timestamp, month, period, week, quarter, datum, fecha, 일자, 날짜, 월",
    "time": "time, time of day, failure time, auztv, malfunction start time, uhrzeit, heure, 시간",
    "mode": """mode, failure mode, cause, failure cause, cause code, problem code, fault code,
        failure type, damage code, break nature, ursache, 고장모드, 고장원인, 원인""",
    "restored_at": "restored at, restored, malfunct end, malfunction end",
    "meter": "meter",
    "class": "class, asset class, asset type, equipment class, equipment type, asset category",
    "in_service": """in service, in service date, installed, install date, installation date,
        commissioned""",
    "observed_from": "observed from",
    "retired": "retired, retired at, scrap date, disposal date",
    "gaps": "gap hours, gap days, gap, gaps, tbf, time between failures, hours between failures",
    "age": "operating hours, cumulative hours, hours, kilohours, days",
    "event": "event",
    "product": "product, product id, product code, item code, item, model, sku, 제품",
    "sold": "sold, sales, units sold, shipped, units shipped, shipments, 판매량, 판매수량",
    "claimed": "claims, claimed, failed, returns, returned, failures, 고장수, 클레임",
    "sold_at": "sold at, sale date, date sold, sold on, ship date, purchase date, 판매일",
    "claimed_at": "claimed at, claim date, date claimed, complaint date, return date, 접수일",
    "quantity": "quantity, qty, 수량",
    "serial": "serial, serial no, serial number",
}
USUAL = {role: [name.strip() for name in names.split(",")] for role, names in _SPELLINGS.items()}


def recognise(headings: Sequence[str], given: dict[str, list[str]]) -> dict[str, list[str]]:
    """Each role with its headings. Those `given` stand, and no heading is used twice."""
    found = dict(given)
    taken = {heading_key(heading) for named in given.values() for heading in named}
    free = {key: heading for heading in headings if (key := heading_key(heading)) not in taken}
    for role, names in USUAL.items():
        present = [key for key in map(heading_key, names) if key in free]
        if present and role not in found:
            found[role] = [free.pop(present[0])]
    return found
