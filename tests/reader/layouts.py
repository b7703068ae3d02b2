"""Writes one panel of series in each layout, as rows of cells."""

import calendar

import numpy as np
import pandas as pd


def panel(periods, years, seed):
    """Two series whose values all differ."""
    dates = pd.period_range("2001", periods=periods * years, freq={4: "Q", 12: "M"}[periods])
    values = np.random.default_rng(seed).permutation(2 * len(dates)).reshape(-1, 2) + 0.25
    return pd.DataFrame(values, dates.rename("date"), ["North", "South"])


def _cell(value):
    return "" if np.isnan(value) else str(value)


def _period(date):
    return f"Q{date.quarter}" if date.freqstr[0] == "Q" else calendar.month_abbr[date.month]


def _by_date(frame, label):
    return [[*label(date), *map(_cell, row)] for date, row in frame.iterrows()]


def _by_series(frame):
    return [[name, *map(_cell, column)] for name, column in frame.items()]


def long_by_series(frame):
    rows = [[name, str(date), _cell(v)] for name in frame for date, v in frame[name].items()]
    return [["area", "date", "value"], *rows]


def sdmx_in_any_order(frame):
    first, *rows = [["DF(1)", *row, "A"] for row in long_by_series(frame)[1:]]
    shuffled = [rows[at] for at in np.random.default_rng(0).permutation(len(rows))]
    return [["DATAFLOW", "REF_AREA", "TIME_PERIOD", "OBS_VALUE", "OBS_STATUS"], first, *shuffled]


def dates_across(frame):
    return [["area", *map(str, frame.index)], *_by_series(frame)]


def dates_across_newest_first(frame):
    return dates_across(frame[::-1])


def merged_years_across(frame):
    years = [str(date.year) if date.start_time.month == 1 else "" for date in frame.index]
    return [["area", *years], ["", *map(_period, frame.index)], *_by_series(frame)]


def year_by_period(frame):
    header = ["area", "year", *dict.fromkeys(map(_period, frame.index))]
    years = frame.groupby(frame.index.year)
    return [header] + [
        [name, str(year), *map(_cell, part[name])] for name in frame for year, part in years
    ]


def stacked_frequencies(frame):
    annual = [[str(year), "0.5", "0.5"] for year in frame.index.year.unique()]
    finer = _by_date(frame, lambda date: [f"{date.year} {_period(date)}"])
    return [["Title", *frame], *annual, *finer]


def three_header_rows(frame):
    header = [["Price", "Close", "Close"], ["Ticker", *frame], ["Date", "", ""]]
    return header + _by_date(frame, lambda date: [str(date.start_time.date())])


def headerless_year_and_period(frame):
    is_quarterly = frame.index.freqstr[0] == "Q"
    return _by_date(frame, lambda d: [str(d.year), str(d.quarter if is_quarterly else d.month)])


WRITERS = {
    writer.__name__: writer
    for writer in (
        long_by_series,
        sdmx_in_any_order,
        dates_across,
        dates_across_newest_first,
        merged_years_across,
        year_by_period,
        stacked_frequencies,
        three_header_rows,
        headerless_year_and_period,
    )
}
