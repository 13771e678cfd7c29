"""Reading a million rows into a table, without a Python object for each cell of it at once.

The database gathers each column into one JSON array, so its driver hands over only a few texts.
"""

from itertools import chain
from typing import Any

import numpy as np
import orjson
import pandas as pd
from django.core.exceptions import EmptyResultSet
from django.db import connection, models

from core.db import fetch_rows

# SQLite's JSON would round a float, and the drivers have types of their own for dates and the like.
_EXACT_IN_JSON = (models.IntegerField, models.ForeignKey, models.CharField)
_LONG_READ_CHARACTERS = 2_000_000


class Days(models.Func):
    """A date as the days since 1970."""

    output_field = models.IntegerField()
    template = "(%(expressions)s - DATE '1970-01-01')"

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "CAST(JULIANDAY(%(expressions)s) - 2440587.5 AS integer)"
        return self.as_sql(compiler, connection, template=template, **context)


def _gathering_sql(rows_sql: str, width: int) -> str:
    """Wrap a query in one that gives each of its columns as a JSON array."""
    aliases = [f"c{position}" for position in range(width)]
    if connection.vendor == "postgresql":
        arrays = ", ".join(f"array_to_json(array_agg({alias}))::text" for alias in aliases)
        # A row for each, because the driver keeps a buffer as large as the longest row it has had.
        gathered = f"UNNEST(ARRAY[{arrays}])"
    else:
        gathered = ", ".join(f"json_group_array({alias})" for alias in aliases)
    return f"WITH found ({', '.join(aliases)}) AS ({rows_sql}) SELECT {gathered} FROM found"


def fetch_frame(values: models.QuerySet[Any, Any], names: list[str]) -> pd.DataFrame:
    """Return a query's rows as a DataFrame with these names for its columns, in no certain order."""
    compiler = values.query.get_compiler(connection=connection)
    try:
        rows_sql, parameters = compiler.as_sql()
    except EmptyResultSet:
        return pd.DataFrame(columns=names)
    fields = [expression.output_field for expression, _sql, _alias in compiler.select]
    if not all(isinstance(field, _EXACT_IN_JSON) for field in fields):
        return pd.DataFrame(fetch_rows(values), columns=names)
    with connection.cursor() as cursor:
        cursor.execute(_gathering_sql(rows_sql, len(names)), parameters)
        arrays = list(chain.from_iterable(cursor.fetchall()))
        if connection.vendor == "sqlite" and len(arrays[0]) > _LONG_READ_CHARACTERS:
            cursor.execute("PRAGMA shrink_memory")  # The read has filled the cache of pages.
    columns = [_column(orjson.loads(arrays.pop(0) or "[]")) for _name in names]
    return pd.DataFrame(dict(enumerate(columns)), copy=False).set_axis(names, axis="columns")


def _column(cells: list[int | str | None]) -> pd.Series:
    """Make a column of the type that pandas would infer, in much less time than pandas takes."""
    sample = next((cell for cell in cells if cell is not None), None)
    if isinstance(sample, int):
        try:
            return pd.Series(np.fromiter(cells, np.int64, len(cells)), copy=False)
        except TypeError:  # Some are NULL.
            return pd.Series(np.array(cells, dtype=float), copy=False)
    if isinstance(sample, str):
        # Equal texts become one object.
        codes, texts = pd.factorize(np.array(cells, dtype=object))
        return pd.Series(pd.array(texts, dtype="str").take(codes, allow_fill=True), copy=False)
    return pd.Series(cells, dtype=object)
