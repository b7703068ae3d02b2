"""The quarters from 1999Q1 to 2009Q3, in every kind of index that can hold them."""

import pandas as pd

from gsmar_pp.data import dates
from gsmar_pp.data.dates.time_axis import time_axis

QUARTERS = pd.period_range("1999Q1", "2009Q3", freq="Q")
DATES = QUARTERS.to_timestamp()
YEARS = DATES.year
SYMBOL = ["AAA"] * len(DATES)
_GERMAN = {1: "Januar", 4: "Apr.", 7: "Juli", 10: "Okt."}


def levels(*arrays, names=None):
    return pd.MultiIndex.from_arrays(arrays, names=names)


def in_turn(*indexes):
    return pd.Index([indexes[k % len(indexes)][k] for k in range(len(DATES))], dtype=object)


_QUARTER_FORMS = "%YQ%q|%Y q%q|%Y-Q%q|Q%q %Y|%qQ%Y|%Y:%q|%Y:0%q|%Y.%q|%Y-%q|%Y%q|%Y:Q%q"
_DAY_FORMS = (
    "%Y-%m-%d|%Y/%m/%d|%Y%m%d|%Y-%m|%Y%m|%Y.%m|%YM%m|%Y%b|%b %Y|%B %Y|%m/%Y|%m/%d/%Y|%d/%m/%Y"
    "|%d.%m.%Y|%d-%m-%Y|%d-%b-%Y|%d%b%Y|%b %d, %Y|%A, %d %B %Y|%m/%d/%Y 12:00 AM| %d %b %Y "
)
SPELLINGS = {
    **{form: QUARTERS.strftime(form) for form in _QUARTER_FORMS.split("|")},
    **{form: DATES.strftime(form) for form in _DAY_FORMS.split("|")},
    "german": pd.Index([f"{_GERMAN[date.month]} {date.year}" for date in DATES]),
    "fractions": (YEARS + (DATES.month - 1) / 12).astype(str),
    "integers": YEARS * 100 + DATES.month,
    "day integers": YEARS * 10_000 + DATES.month * 100 + 1,
    "categories of text": pd.CategoricalIndex(QUARTERS.strftime("Q%q %Y")),
    "categories of dates": pd.CategoricalIndex(DATES),
    "text objects": QUARTERS.strftime("Q%q %Y").astype(object),
    "period objects": QUARTERS.astype(object),
    "date objects": pd.Index(DATES.date),
    "mixed text": in_turn(QUARTERS.strftime("Q%q %Y"), DATES.strftime("%d-%b-%Y")),
    "mixed types": in_turn(DATES, DATES.date, QUARTERS.strftime("Q%q %Y")),
    "intervals": pd.IntervalIndex.from_arrays(DATES, DATES + pd.DateOffset(months=3)),
    "symbol, date": levels(SYMBOL, DATES),
    "date, symbol": levels(DATES, SYMBOL),
    "symbol, text": levels(SYMBOL, QUARTERS.strftime("Q%q %Y")),
    "number, date": levels([7] * len(DATES), DATES),
    "contract, date": levels(["Z" if year < 2004 else "A" for year in YEARS], DATES),
    "date, note": levels(DATES, ["revised" if year == 2004 else None for year in YEARS]),
    "year, date": levels(YEARS, DATES),
    "tuples": levels(SYMBOL, DATES).to_flat_index(),
    "year, quarter": levels(YEARS, DATES.quarter),
    "quarter, year": levels(DATES.quarter, YEARS, names=["Quarter", "Year"]),
    "year, Q1": levels(YEARS, QUARTERS.strftime("Q%q")),
    "year, month": levels(YEARS, DATES.month, names=["year", "month"]),
    "year, month name": levels(YEARS, DATES.month_name()),
    "year, month, day": levels(YEARS, DATES.month, DATES.day, names=["year", "month", "day"]),
    "symbol, year, quarter": levels(SYMBOL, YEARS.astype(str), DATES.quarter),
}


def _of_index(function):
    return lambda index, *arguments, **options: function(time_axis(index), *arguments, **options)


following, locate, order_problem = map(
    _of_index, [dates.following, dates.locate, dates.order_problem]
)
