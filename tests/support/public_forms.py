"""Made-up tables in the forms of public traces, each with its right reading."""

from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

START, UNDATED = datetime(2024, 3, 13), datetime(2024, 1, 1)
UNIX = 1_710_288_000


class Form(NamedTuple):
    header: str | None
    rows: list
    step_s: int
    totals: dict
    steps: int
    answers: tuple = ()
    """The settings that its owner would pick, each time that a message offers some."""
    start: datetime = START


def at(seconds):
    return START + timedelta(seconds=seconds)


def _events():
    """Each hour has two at the quay and one on the hill."""
    rng = Random(0)
    return sorted((3600 * hour + rng.randrange(3600), site) for hour in range(48) for site in (0, 0, 1))


_MASTS = ((31.2011, 121.4012), (31.2213, 121.4514))
_AT_MASTS = {"31.2011/121.4012": 96, "31.2213/121.4514": 48}
_EVENTS = ("data.layout=events",)
_SQUARES = [
    [square, 1000 * (UNIX + 600 * step), country, 0.25, "" if country else 1.5, square + country / 78]
    for square in (1, 2, 3)
    for step in range(12)
    for country in (0, 39)
]
_SQUARE_TOTALS = {"1": 30, "2": 54, "3": 78}

FORMS = {
    "features": Form(
        "instant,dteday,season,yr,mnth,hr,workingday,temp,casual,registered,cnt",
        [[n + 1, at(3600 * n).date(), 1, 0, 3, n % 24, 1, 0.4, 3, 7, 10] for n in range(48)],
        3600, {"cnt": 480}, 48,
    ),
    "detector": Form(
        "5 Minutes,Flow (Veh/5 Minutes),# Lane Points,% Observed",
        [[at(300 * n), 9, 4, 100] for n in range(48)],
        300, {"Flow (Veh/5 Minutes)": 432}, 48,
    ),
    "weather": Form(
        "weather,time,temp,traffic",
        [[("Rain", "Mist", "Sun")[n % 3], at(3600 * (n % 48)), 3.5, 7] for n in range(56)],
        3600, {"traffic": 336}, 48,
    ),
    "row number": Form(
        "Lfd,time,north", [[n, at(3600 * n), 5] for n in range(48)], 3600, {"north": 240}, 48
    ),
    "quarter periods": Form(
        "date,time,gate",
        [[START.date(), f"{at(900 * n):%H:%M}-{at(900 * n + 900):%H:%M}", n] for n in range(28, 36)],
        900, {"gate": 252}, 8, start=at(7 * 3600),
    ),
    "days from six": Form(
        "date,hour,year,gate",
        [[at(3600 * n).date(), f"{(n + 6) % 24}:00-{(n + 6) % 24}:59", 2024, 2] for n in range(48)],
        3600, {"gate": 96}, 48, start=at(6 * 3600),
    ),
    "drift": Form(
        "Timestamp [ms],CPU usage [MHZ]",
        [[UNIX + 300 * n + n // 4, 20.5] for n in range(288)],
        300, {"CPU usage [MHZ]": 5904}, 288,
    ),
    "pile-up": Form(
        "timestamp,value",
        [[at(3 * 3600 if 24 <= n < 36 else 300 * n + 60), n] for n in range(60)],
        300, {"value": 1770}, 60, start=at(60),
    ),
    "trips": Form(
        "pickup,dropoff,passengers,fare,pickup_zone,dropoff_zone",
        [[at(s), at(s + 540), 1 + s % 3, 6.5, ("Quay", "Höhe")[site], "Park"] for s, site in _events()],
        3600, {"Höhe": 48, "Quay": 96}, 48, _EVENTS,
    ),
    "sessions": Form(
        "month,date,start time,end time,latitude,longitude,user id",
        [[202403, at(s).day, at(s), at(s + 900), *_MASTS[site], f"u{s}"] for s, site in _events()],
        3600, _AT_MASTS, 48, _EVENTS,
    ),
    "sessions, position in one cell": Form(
        "date,start time,end time,location,user id",
        [[at(s).day, at(s), at(s + 900), _MASTS[site], f"u{s}"] for s, site in _events()],
        3600, _AT_MASTS, 48, _EVENTS,
    ),
    "requests": Form(
        "TIMESTAMP,ContextTokens,GeneratedTokens",
        [[at(0.4 * n), 100 + n, 7 + n % 5] for n in range(150)],
        3600, {"events": 150}, 1, _EVENTS,
    ),
    "rare requests": Form(
        "TIMESTAMP,ContextTokens", [[at(s // 100), s] for s, _ in _events()],
        3600, {"events": 144}, 1, _EVENTS
    ),
    "times alone": Form("time", [[at(s)] for s, _ in _events()], 3600, {"events": 144}, 48, _EVENTS),
    "invocations": Form(
        "app,func,end_timestamp,duration",
        [[f"a{site}", f"f{s}", s + 0.25, 0.5] for s, site in _events()],
        3600, {"events": 144}, 48, _EVENTS, UNDATED,
    ),
    "grid": Form(
        "square_id,time_interval,country_code,sms_in,call_in,internet",
        _SQUARES, 600, _SQUARE_TOTALS, 12, ("data.value_column=internet", "data.repeats=sum"),
    ),
    "grid, no header": Form(
        None, _SQUARES, 600, _SQUARE_TOTALS, 12,
        (
            "data.header=column1,time,column3,column4,column5,column6",
            "data.site_column=column1", "data.value_column=column6", "data.repeats=sum",
        ),
    ),
    "offsets": Form(
        "timestamp,cpu_usage", [[300 * n, 50.5] for n in range(240)],
        300, {"cpu_usage": 12_120}, 240, (), UNDATED
    ),
    "machines": Form(
        "machine_id,time_stamp,cpu_util_percent,mem_util_percent",
        [[f"m_{m}", 86_400 + 60 * n, 10 * m, 90] for m in (1, 2) for n in range(150)],
        60, {"m_1": 1500, "m_2": 3000}, 150, ("data.value_column=cpu_util_percent",), datetime(2024, 1, 2),
    ),
    "no times": Form(
        "cpu,mem", [[20.5, 60.5]] * 24, 300, {"cpu": 492, "mem": 1452}, 24, ("data.step=5min",), UNDATED
    ),
    "one column": Form("cpu load", [[20.5]] * 24, 300, {"cpu load": 492}, 24, ("data.step=5min",), UNDATED),
    "numbers alone": Form(
        None, [[20]] * 24, 300, {"column1": 480}, 24, ("data.header=column1", "data.step=5min"), UNDATED
    ),
    "a column a minute": Form(
        "HashOwner,HashApp,HashFunction,Trigger," + ",".join(map(str, range(1, 1441))),
        [["aa", "bb", f"f{n}", "http", *[n] * 1440] for n in (1, 2)],
        60, {"f1": 1440, "f2": 2880}, 1440, (), UNDATED,
    ),
    "fewer numbered columns": Form(
        "name," + ",".join(map(str, range(60))), [["a", *[1.5] * 60]], 60, {"a": 90}, 60,
        ("data.time_unit=min",), UNDATED,
    ),
    "a column an hour": Form(
        "date,station," + ",".join(f"{hour}:00" for hour in range(24)),
        [[at(86_400 * d).date(), site, *[d + n] * 24] for d in (0, 1) for n, site in enumerate("ab", 1)],
        3600, {"a": 72, "b": 120}, 48,
    ),
    "a column a day": Form(
        "page,2024-03-13,2024-03-14,2024-03-15", [["a", 1, 2, 3], ["b", 4, 5, 6.5]],
        86_400, {"a": 6, "b": 15.5}, 3
    ),
    "dashboard": Form(
        "Time,web-1 {job=api},web-2 {job=api}",
        [[at(15 * n), 0.5, 1.5] for n in range(240)],
        15, {"web-1 {job=api}": 120, "web-2 {job=api}": 360}, 240,
    ),
}  # fmt: skip
