"""The units that headers and cells may name."""

# The factor of each unit to the first one.
KILOMETRES = {
    **dict.fromkeys(["km", "kms", "kilometres", "kilometers", "км", "کم"], 1.0),
    **dict.fromkeys(["mi", "mile", "miles"], 1.609344),
    **dict.fromkeys(["m", "metres", "meters"], 0.001),
}
KILOVOLTS = {"kv": 1.0, "кв": 1.0, "v": 0.001}
MEGAWATTS = {"mw": 1.0, "мвт": 1.0, "kw": 0.001, "gw": 1000.0}
MEGAWATT_HOURS = {"mwh": 1.0, "kwh": 0.001, "gwh": 1000.0}
HOURS = {
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "std", "h:mm", "hh:mm", "h:mm:ss", "hh:mm:ss"], 1.0),
    "h.mm": 1.0,  # 1.30 is an hour and a half.
    **dict.fromkeys(["min", "mins", "minute", "minutes", "m", "minuten"], 1 / 60),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1 / 3600),
    **dict.fromkeys(["d", "day", "days"], 24.0),
}

# Above any line that is built, so a larger number must be in another unit.
MAX_VOLTAGE_KV = 1500
MAX_LENGTH_KM = 4000
