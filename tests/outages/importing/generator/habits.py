"""A seeded choice of the ways in which people keep and save a log."""

import random
import tomllib
from pathlib import Path

LANGUAGES = tomllib.loads(Path(__file__).with_name("languages.toml").read_text(encoding="utf-8"))

# The first of each is the plain way.
_WAYS = {
    "times": [
        "instants",
        "apart",
        "one_date",
        "duration",
        "both",
        "start_date_only",
        "switchings",
        "month_sheets",
    ],
    "dates": [
        "iso",
        "dmy_dots",
        "dmy",
        "dmy_short",
        "mdy",
        "month_name",
        "cells",
        "serials",
        "serials_1904",
        "swapped",
    ],
    "clock": ["colon", "seconds", "am_pm", "dot", "bare"],
    "unit": ["hours", "minutes", "h:mm", "hrs.min", "with_words"],
    "lines": ["name", "with_voltage", "circuit_column", "ends_and_circuit", "sheets"],
    "kinds": ["column", "sections", "yes_no"],
    "repeats": ["written", "ditto", "blank"],
    "order": ["by_start", "newest_first", "by_line", "shuffled"],
    "headers": ["words", "upper", "meaningless"],
    "saved": ["csv", "bom", "semicolons", "tabs", "utf16", "code_page", "quoted", "xlsx", "xlsx"],
}
_ROWS = [
    "cancelled",
    "revisions",
    "repeated",
    "row_a_day",
    "daily",
    "breakers",
    "future",
    "open",
    "carried_over",
]
_COLUMNS = [
    "cause",
    "notes",
    "serial",
    "id",
    "planned",
    "updated",
    "operator",
    "region",
    "voltage",
    "ends",
    "equipment",
]
_LAYOUT = [
    "title",
    "utc",
    "footnote",
    "total",
    "header_again",
    "gaps",
    "shuffled_columns",
    "padding",
    "own_digits",
    "nul",
]


class Habits:
    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        oddness = pick.choice([0.15, 0.3, 0.5])
        self.language = pick.choice(["en", "en", *LANGUAGES])
        for name, (plain, *others) in _WAYS.items():
            setattr(self, name, pick.choice(others) if pick.random() < oddness + 0.1 else plain)
        self.extras = {name for name in [*_ROWS, *_LAYOUT] if pick.random() < oddness / 2}
        self.extras |= {name for name in _COLUMNS if pick.random() < oddness}
        self._variant = pick.randrange(60)
        self._drop_the_impossible()

    def _drop_the_impossible(self):
        """Leave only what someone could keep, and a reader could make out or know to ask about."""
        if self.times in ("switchings", "month_sheets") and self.lines == "sheets":
            self.lines = "name"
        if self.times == "switchings":
            self.kinds, self.order = "column", self.order.replace("shuffled", "by_start")
            self.extras -= {*_ROWS, "planned", "id"} - {"open"}
        if self.times not in ("instants", "apart"):
            self.extras -= {"daily", "planned"}
        if self.times not in ("instants", "apart", "one_date"):
            self.extras -= {"row_a_day"}
        if self.times in ("one_date", "month_sheets", "start_date_only"):
            self.extras -= {"carried_over", "future"}
        if self.times in ("duration", "start_date_only"):
            self.extras -= {"open"}
        if self.dates == "dmy_short":  # 49 is as well 1949.
            self.extras -= {"future"}
        if "row_a_day" in self.extras:
            self.extras -= {"utc", "id", "revisions"}
        if "revisions" in self.extras:
            self.extras |= {"id"}
        if self.times == "month_sheets":
            self.extras -= {"utc"}
        if self.headers == "meaningless":  # Only a header tells what such a column is.
            self.extras -= {"revisions"}
            self.kinds = self.kinds.replace("yes_no", "column")
            self.lines = self.lines if self.lines in ("with_voltage", "sheets") else "name"
        if self.lines in ("sheets", "circuit_column", "ends_and_circuit"):
            self.extras -= {"breakers"}
        if (
            self.lines == "sheets"
            or self.times == "month_sheets"
            or self.dates in ("cells", "serials_1904", "swapped")
        ):
            self.saved = "xlsx"
        if self.saved == "code_page" and "encoding" not in LANGUAGES[self.language]:
            self.saved = "csv"
        if self.saved in ("code_page", "xlsx", "utf16"):
            self.extras -= {"nul"}
        if self.saved == "code_page" or "digits" not in LANGUAGES[self.language]:
            self.extras -= {"own_digits"}

    def __contains__(self, extra):
        return extra in self.extras

    def all(self, key):
        return LANGUAGES[self.language].get(key, {"am_pm": "AM|PM"}.get(key)).split("|")

    def word(self, key):
        """The same one throughout a file."""
        words = self.all(key)
        return words[self._variant % len(words)]

    def __str__(self):
        odd = [
            f"{name}={getattr(self, name)}" for name, ways in _WAYS.items() if getattr(self, name) != ways[0]
        ]
        return " ".join([self.language, *odd, *sorted(self.extras)])
