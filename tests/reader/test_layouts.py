"""read_series on made-up files in the layouts that statistical agencies publish."""

import calendar
import warnings

import numpy as np
import pandas as pd
import pytest

from gsmar_pp import FitWarning, InputError
from gsmar_pp.reader.series import read_series
from tests.support.shared_files import shared

NAN = np.nan
YEARS = "2001 2002 2003"
QUARTERS = "2001-07 2001-10 2002-01"
MONTHS = "2001-11 2001-12 2002-01"
MONTH_NAMES = ",".join(calendar.month_abbr[1:])
A = [1.5, 2.5, 3.5]
B = [4.5, 5.5, 6.5]


def long(header, *series):
    """Each series is a template for its rows, their dates and their values."""
    rows = [
        template.format(date, value)
        for template, dates, values in series
        for date, value in zip(dates.split("|"), values, strict=True)
    ]
    return "\n".join([header, *rows])


def assert_reads(frame, dates, expected):
    assert list(frame.index) == [pd.Timestamp(date) for date in dates.split()]
    assert list(frame) == list(expected)
    np.testing.assert_array_equal(frame.T, list(expected.values()))


def test_the_files_from_the_field(inputs):
    for case in pd.read_csv(shared("field", "expected.tsv"), sep="\t").itertuples():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = read_series(inputs / case.file)
        assert frame.shape == (case.rows, case.series), case.file
        assert frame.index[0] == pd.Timestamp(case.first_date)
        assert frame.to_numpy().sum() == pytest.approx(case.sum, rel=1e-12)
        assert len(caught) == ("warning" in case.note)


FILES = {
    "eurostat, annual, with a day of update": (
        long(
            "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS",
            ("ESTAT:X(1.0),10/01/24 23:00:00,A,PC,AA,{},{},,", "2001|2002|2003", A),
            ("ESTAT:X(1.0),10/01/24 23:00:00,A,PC,BB,{},{},p,", "2001|2002|2003", B),
        ),
        YEARS,
        {"AA": A, "BB": B},
    ),
    "oecd, with labels and in no order": (
        long(
            "STRUCTURE,REF_AREA,Reference area,MEASURE,Measure,TIME_PERIOD,Time period,OBS_VALUE,"
            "Observation value,OBS_STATUS,UNIT_MULT,BASE_PER",
            (
                "DATAFLOW,AA,Aland,CPI,Prices,{},,{},,A,0,2015",
                "2001-Q4|2002-Q1|2001-Q3",
                [2.5, 3.5, 1.5],
            ),
            ("DATAFLOW,AA,Aland,GDP,Output,{},,{},,E,6,", "2002-Q1|2001-Q3", [6.5, 4.5]),
        ),
        QUARTERS,
        {"CPI": A, "GDP": [4.5, NAN, 6.5]},
    ),
    "sdmx, one series in no order": (
        long(
            "REF_AREA,TIME_PERIOD,Time period,OBS_VALUE,BASE_PER",
            ("AA,{},,{},2015", "2001-12|2002-01|2001-11", [2.5, 3.5, 1.5]),
        ),
        MONTHS,
        {"OBS_VALUE": A},
    ),
    "sdmx, areas that never overlap": (
        long(
            "REF_AREA,TIME_PERIOD,OBS_VALUE",
            ("AA,{},{}", "2001|2002", A[:2]),
            ("BB,{},{}", "2003", [7]),
        ),
        YEARS,
        {"AA": [1.5, 2.5, NAN], "BB": [NAN, NAN, 7]},
    ),
    "two dimensions": (
        long(
            '"LOCATION","SUBJECT","FREQUENCY","TIME","Value","Flag Codes"',
            *(
                (f"{area},{subject},A,{{}},{{}},", "2003|2001|2002", np.roll(values, 1))
                for area in ("AA", "BB")
                for subject, values in (("MEN", A), ("TOT", B))
            ),
        ),
        YEARS,
        {"AA MEN": A, "AA TOT": B, "BB MEN": A, "BB TOT": B},
    ),
    "numeric codes beside the value": (
        long(
            "REF_DATE,GEO,Product,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,DECIMALS",
            ("{},Land,Food,17,v41,2.3,{},,,1", "2001-11|2001-12|2002-01", A),
            ("{},Land,Fuel,17,v42,2.4,{},,p,1", "2001-11|2001-12|2002-01", B),
        ),
        MONTHS,
        {"Food": A, "Fuel": B},
    ),
    "only numeric codes": (
        long(
            "id,year,value", ("111,{},{}", "2001|2002|2003", A), ("112,{},{}", "2001|2002|2003", B)
        ),
        YEARS,
        {"111": A, "112": B},
    ),
    "a panel of two variables": (
        "Entity,Code,ifs,Year,gdp,rate\n"
        + "".join(
            f"Aland,AA,111,{2001 + n},{A[n]},{n}\nBland,,112,{2001 + n},{B[n]},{-n}\n"
            for n in range(3)
        ),
        YEARS,
        {"gdp Aland": A, "gdp Bland": B, "rate Aland": [0, 1, 2], "rate Bland": [0, -1, -2]},
    ),
    "bls, flat": (
        long(
            "series_id\tyear\tperiod\tvalue\tfootnote_codes",
            ("LNS1  \t{}\t  {}\t", "2001\tM11|2001\tM12|2002\tM01", A),
            ("LNS2  \t{}\t  {}\tP", "2001\tM11|2001\tM12|2002\tM01", B),
        ),
        MONTHS,
        {"LNS1": A, "LNS2": B},
    ),
    "world bank": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","2001","2002","2003",\n'
        '"Aland","AAA","Growth (%)","NY.X","1.5","2.5","3.5",\n'
        '"Empty","EEE","Growth (%)","NY.X","","","",\n'
        '"Bland, Rep.","BBB","Growth (%)","NY.X","","5.5","6.5",\n',
        YEARS,
        {"Aland": A, "Bland, Rep.": [NAN, 5.5, 6.5]},
    ),
    "world bank's databank": (
        "Series Name,Series Code,Country Name,2001 [YR2001],2002 [YR2002],2003 [YR2003]\n"
        "Growth,NY.X,Aland,1.5,2.5,3.5\nPrices,FP.X,Aland,..,5.5,6.5\n,,,,,\n"
        "Data from database: Indicators,,,,,\nLast Updated: 06/28/2024,,,,,\n",
        YEARS,
        {"Growth": A, "Prices": [NAN, 5.5, 6.5]},
    ),
    "eurostat, newest first and with flags": (
        "unit,s_adj,geo\\time\t2002Q1 \t2001Q4 \t2001Q3 \n"
        "PC,SA,AA\t3.5 ep\t2.5 \t1.5 b\nPC,SA,BB\t: \t: c\t4.5 \n",
        QUARTERS,
        {"AA": A, "BB": [4.5, NAN, NAN]},
    ),
    "bea": (
        '"Table 1.1.1. Change"\n"[Percent] Annual rates"\n"Last Revised on: June 27, 2024"\n'
        "Line,,2001,,2002\nLine,,III,IV,I\n"
        '1,"   Product",1.5,2.5,3.5\n2,Imports,4.5,5.5,6.5\n3, Goods,1,2,---\n,Addendum:,,,\n'
        '4,Exports,"1,000.5",0,0\n5, Goods,3,4,5\n"Legend / Footnotes:"\n"1. A note."\n',
        QUARTERS,
        {
            "Product": A,
            "Imports": B,
            "Goods 3": [1, 2, NAN],
            "Exports": [1000.5, 0, 0],
            "Goods 5": [3, 4, 5],
        },
    ),
    "r, years across": (
        "X2001 X2002 X2003\na 1.5 2.5 3.5\nb 4.5 5.5 6.5\n",
        YEARS,
        {"a": A, "b": B},
    ),
    "one unnamed row": ("2001Q3,2001Q4,2002Q1\n1.5,2.5,3.5\n", QUARTERS, {"y1": A}),
    "coded months across": ("id;200111;200112;200201\na;1,5;2,5;3,5\n", MONTHS, {"a": A}),
    "bls, year by month": (
        f"Series Id:,LNS1\nYears:,2001 to 2002\n\nYear,{MONTH_NAMES},Annual,HALF1,HALF2\n"
        f"2001{',' * 11}1.5,2.5,9,9,9\n2002,3.5(P){',' * 14}\n",
        MONTHS,
        {"value": A},
    ),
    "months in portuguese": (
        f"Ano;Jan;Fev;Mar;Abr;Mai;Jun;Jul;Ago;Set;Out;Nov;Dez\n2001{';' * 11}1,5;2,5\n2002;3,5{';' * 11}",
        MONTHS,
        {"value": A},
    ),
    "years as floats, by quarter": (
        "Year,Q1,Q2,Q3,Q4\n2001.0,,,1.5,2.5\n2002.0,3.5,,,\n",
        QUARTERS,
        {"value": A},
    ),
    "row numbers, then quarters, then years": (
        ",Q4,Q3,Q2,Q1,Year\n0,2.5,1.5,,,2001\n1,,,,3.5,2002\n",
        QUARTERS,
        {"value": A},
    ),
    "notes after years and quarters": (
        "id,2001,2001,2002,Notes\n,Q3,Q4,Q1,\na,1.5,2.5,3.5,revised\nb,4.5,5.5,6.5,\n",
        QUARTERS,
        {"a": A, "b": B},
    ),
    "labels after the dates": (
        "2001Q3,2001Q4,2002Q1,id\n1.5,2.5,3.5,a\n4.5,5.5,6.5,b\n",
        QUARTERS,
        {"a": A, "b": B},
    ),
    "an empty first year": (
        "Year,Q1,Q2,Q3,Q4\n2000,,,,\n2001,,,1.5,2.5\n2002,3.5,,,\n",
        QUARTERS,
        {"value": A},
    ),
    "years as floats across": ("id,2001.0,2002.0,2003.0\na,1.5,2.5,3.5\n", YEARS, {"a": A}),
    "a short last year": (
        "     Qtr1 Qtr2 Qtr3 Qtr4\n2000 NA NA NA NA\n2001 NA NA 1.5 2.5\n2002 3.5\n",
        QUARTERS,
        {"value": A},
    ),
    "years by quarter, newest first": (
        "Year,I,II,III,IV\n2002,3.5,,,\n2001,,,1.5,2.5\n",
        QUARTERS,
        {"value": A},
    ),
    "quarters down and years across": (
        "Quarter,2000,2001,2002\nQ1,,,3.5\nQ2,,,\nQ3,,1.5,\nQ4,,2.5,\n",
        QUARTERS,
        {"value": A},
    ),
    "tickers above prices": (
        "Ticker,AAA,AAA,BBB\nPrice,Open,Close,Close\nDate,,,\n2001,1.5,4.5,1\n2002,2.5,5.5,1\n2003,3.5,6.5,2\n",
        YEARS,
        {"AAA Open": A, "AAA Close": B, "BBB Close": [1, 1, 2]},
    ),
    "merged header cells": (
        "Prices\n\n,Real,,Nominal,\nYear,a,b,a,b\n2001,1.5,4.5,1,4\n2002,2.5,5.5,2,5\n2003,3.5,6.5,3,6\n",
        YEARS,
        {"Real a": A, "Real b": B, "Nominal a": [1, 2, 3], "Nominal b": [4, 5, 6]},
    ),
    "insee, with trimestres": (
        '"Libellé";"Produit";"Codes"\n"idBank";"010565708";""\n"Mise à jour";"29/11/2024 08:45";""\n'
        '"Période";"";""\n"2002-T1";"3.5";"A"\n"2001-T4";"2.5";"A"\n"2001-T3";"1.5";"A"\n',
        QUARTERS,
        {"Produit": A},
    ),
    "imf, with figures in its notes": (
        "ISO\tNotes\t2001\t2002\t2003\nAAA\tLatest data: 2002\t1.5\t2.5\t3.5\nBBB\t\t4.5\t5.5\t6.5\n",
        YEARS,
        {"AAA": A, "BBB": B},
    ),
    "fred's text, with a figure in its notes": (
        "Title: Rate\nNotes: The share of the\n  people who are 16 years of age\n\nDATE  VALUE\n"
        "2001-11-01  1.5\n2001-12-01  2.5\n2002-01-01  3.5\n",
        MONTHS,
        {"VALUE": A},
    ),
    "stars for what is yet to come": (
        "Year,Q1,Q2,Q3,Q4,J-D\n2001,***,***,1.5,2.5,***\n2002,3.5,***,***,***,***\n",
        QUARTERS,
        {"value": A},
    ),
    "years and months as floats": (
        "year,month,y\n2001.0,11.0,1.5\n2001.0,12.0,2.5\n2002.0,1.0,3.5\n",
        MONTHS,
        {"y": A},
    ),
    "monetary aggregates are no months": (
        "Year,M1,M2\n2001,1.5,4.5\n2002,2.5,5.5\n2003,3.5,6.5\n",
        YEARS,
        {"M1": A, "M2": B},
    ),
    "series that are named by dates": (
        "Date,2020-03,2020-06,2020-09\n2001Q3,1.5,4.5,1\n2001Q4,2.5,5.5,2\n2002Q1,3.5,6.5,3\n",
        QUARTERS,
        {"2020-03": A, "2020-06": B, "2020-09": [1, 2, 3]},
    ),
}


@pytest.mark.parametrize(("content", "dates", "expected"), FILES.values(), ids=FILES)
def test_layouts(read, content, dates, expected):
    assert_reads(read(content), dates, expected)


def test_a_series_is_chosen_by_any_label_that_only_it_has(read):
    assert_reads(read(FILES["world bank"][0], "aaa"), YEARS, {"Aland": A})
    assert_reads(
        read(FILES["oecd, with labels and in no order"][0], "prices"), QUARTERS, {"CPI": A}
    )
    with pytest.raises(InputError, match="'AA' matches the columns 'AA MEN' and 'AA TOT'"):
        read(FILES["two dimensions"][0], "AA")


def test_choices_that_the_first_release_read_give_the_same_values(inputs):
    def first(file, column):
        return read_series(inputs / file, column).iloc[:2, 0].tolist()

    assert first("stacked_header.csv", "P") == [3.9, 4.1]
    assert first("year_by_month.csv", "Jan") == [5.0, 4.1]
    assert first("headerless_year_month.txt", "y3") == [2.9, 4.8]
    assert first("headerless_year_month.txt", 2) == [2.9, 4.8]


def test_a_label_in_another_row_above_chooses_a_series(read):
    assert_reads(read(STACKED, "bbbb", frequency="monthly"), MONTHS, {"Rate": B})


@pytest.mark.parametrize("form", ["{:16.7e}", " {:.4f}"])
def test_a_year_and_a_month_as_floats_without_a_header(read, form):
    dates = pd.date_range("2001-03", periods=14, freq="MS")
    rows = [(form * 3).format(date.year, date.month, n + 0.5) for n, date in enumerate(dates)]
    assert read("\n".join(rows)).to_dict() == {"y3": {d: n + 0.5 for n, d in enumerate(dates)}}


def test_months_in_words_under_any_name(read):
    """As in the flat files of Destatis."""
    dates = pd.date_range("2001-01", periods=26, freq="MS")
    rows = [f"{d.year};MONAT{d:%m};{d.month_name()};{n},5" for n, d in enumerate(dates)]
    frame = read("\n".join(["time;1_code;1_label;value", *rows]), "value")
    assert frame.to_dict() == {"value": {date: n + 0.5 for n, date in enumerate(dates)}}


@pytest.mark.parametrize("frequency", ["Q", "Y"])
def test_a_sheet_of_codes_is_passed_over(tmp_path, frequency):
    """As in Eurostat's workbooks."""
    periods = pd.period_range("2001", periods=16, freq=frequency)
    times, values = list(periods.astype(str)), np.arange(16) + 0.5
    codes = [["Dimension", "Position", "Label"], ["Frequency", 1, "Quarterly"], ["Area", 1, "AA"]]
    codes += [["Time", n, time] for n, time in enumerate(times, 1)]
    sheets = {"Structure": codes, "Sheet 1": [["TIME", *times], ["AA", *values]]}
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=name, header=False, index=False)
    starts = " ".join(periods.to_timestamp().astype(str))
    assert_reads(read_series(tmp_path / "a.xlsx"), starts, {"AA": values})


def test_a_year_that_is_written_once(read):
    rows = [f"{2001 + n // 4 if n % 4 == 0 else ''},Q{n % 4 + 1},{n}.5" for n in range(9)]
    frame = read("\n".join(["Year,Quarter,y", *rows]))
    dates = pd.date_range("2001", periods=9, freq="QS")
    assert frame.to_dict() == {"y": {date: n + 0.5 for n, date in enumerate(dates)}}


def test_some_months_across_draw_a_warning(read):
    with pytest.warns(FitWarning, match="annual series, though most are named as months"):
        assert read("Year,Q1,Q2,Q3\n2001,1,2,3\n2002,4,5,6\n").shape == (2, 3)


def test_days_without_a_header(read):
    days = pd.bdate_range("2001-12-20", periods=12)
    frame = read("".join(f"{day.year} {day.month} {day.day} {n}.5\n" for n, day in enumerate(days)))
    assert frame["y4"].to_dict() == {day: n + 0.5 for n, day in enumerate(days)}


STACKED = (
    '"Title","Output","Rate"\n"CDID","AAAA","BBBB"\n"Release date","01-02-2020","01-02-2020"\n'
    '"2000","",""\n"2001","9","8"\n"2002","7","6"\n"2001 Q3","1.5","0"\n"2001 Q4","2.5","0"\n'
    '"2002 Q1","3.5","0"\n"2001 NOV","","4.5"\n"2001 DEC","","5.5"\n"2002 JAN","","6.5"\n'
)


def test_stacked_frequencies(read):
    with pytest.warns(FitWarning, match="monthly.*quarterly and annual.*'Output'.*--frequency"):
        assert_reads(read(STACKED), MONTHS, {"Rate": B})
    with pytest.warns(FitWarning, match="read the quarterly values"):
        assert_reads(read(STACKED, "Output"), QUARTERS, {"Output": A})
    assert_reads(read(STACKED, "Rate", frequency="annual"), "2000 2001 2002", {"Rate": [NAN, 8, 6]})
    with pytest.raises(InputError, match="no monthly values of 'Output'"):
        read(STACKED, ["Rate", "Output"], frequency="monthly")
    with pytest.raises(InputError, match="no daily values"):
        read(STACKED, frequency="daily")


@pytest.mark.parametrize(
    "content",
    [
        long(
            "FREQ,TIME_PERIOD,OBS_VALUE",
            ("A,{},{}", "2001|2002", B[:2]),
            ("M,{},{}", "2001-11|2001-12|2002-01", A),
        ),
        long(
            "year,period,value",
            ("{},{}", "2000,M13|2001,M11|2001,M12|2001,M13|2002,M01", [9, 1.5, 2.5, 9, 3.5]),
        ),
        "name,2001,2002,2001M11,2001M12,2002M01\nvalue,9,9,1.5,2.5,3.5\n",
    ],
)
def test_frequencies_are_stacked_in_any_layout(read, content):
    with pytest.warns(FitWarning, match="read the monthly values and left out the annual"):
        assert_reads(read(content).set_axis(["y"], axis=1), MONTHS, {"y": A})


def test_values_that_look_like_years_stay_values(read):
    starts = np.random.default_rng(0).integers(150, 160, (3, 12)) * 10
    table = pd.DataFrame(starts, pd.Index([2001, 2002, 2003], name="Year"), MONTH_NAMES.split(","))
    for content in (table.to_csv(), table.reset_index().iloc[:, ::-1].to_csv(index=False)):
        frame = read(content)
        assert frame["value"].tolist() == starts.ravel().tolist()
        assert frame.index.equals(pd.date_range("2001", periods=36, freq="MS"))


@pytest.mark.parametrize("rows", [("96", "97", "98"), ("2001-01-01", "2002-01-01", "2003-01-01")])
def test_months_without_years_draw_a_warning(read, rows):
    content = f"when,{MONTH_NAMES}\n" + "".join(f"{row}{',1.5' * 12}\n" for row in rows)
    with pytest.warns(FitWarning, match="each month's column as a series of its own"):
        frame = read(content)
    assert frame.equals(read(content, layout="down"))


def test_two_spellings_of_a_label_draw_a_warning(read):
    dates = "2001|2002|2003"
    content = long("area,year,value", ("Aaa,{},{}", dates, A), ("AAA,{},{}", dates, B))
    assert_reads(read(content), YEARS, {"Aaa": A, "AAA": B})
    with pytest.warns(FitWarning, match="'b' and 'B' as different series"):
        assert read(content.replace("AAA", "b", 1).replace("AAA", "B")).shape == (3, 3)


def test_options_settle_what_is_ambiguous(read):
    panel = long("id,year,gdp", ("1,{},{}", "2001|2002|2003", A), ("2,{},{}", "2001|2002|2003", B))
    with pytest.raises(InputError, match=r"lines 2 and 5.*long layout.*--series-column"):
        read(panel)
    assert_reads(read(panel, series_column="id"), YEARS, {"1": A, "2": B})

    square = "vintage,2001,2002,2003\n1991,1.5,2.5,3.5\n1992,4.5,5.5,6.5\n1993,1,2,3\n"
    with pytest.raises(InputError, match=r"both across line 1 and down.*--layout 'across'"):
        read(square)
    assert_reads(read(square, "1991", layout="across"), YEARS, {"1991": A})
    down = read(square, "2001", layout="down", date_column="vintage")
    assert_reads(down, "1991 1992 1993", {"2001": [1.5, 4.5, 1]})

    numbered = "Year,1,2,3,4\n2001,,,1.5,2.5\n2002,3.5,,,\n"
    with pytest.warns(FitWarning, match="read 4 annual series.*--layout 'year-by-period'"):
        assert read(numbered).shape == (2, 4)
    assert read(numbered, layout="down").shape == (2, 4)
    assert_reads(read(numbered, layout="year-by-period"), QUARTERS, {"value": A})


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,2001Q1,2001Q2,2001Q3\nx,1,abc,3\n", {}, "line 2, column 'x': 'abc'"),
        ("a,2001Q1,2001Q2,2001Q3\nx,1,2 bn,3\n", {}, "line 2, column 'x': '2 bn'"),
        ("a,2001Q1,2001X2,2001Q3,2001Q4\nx,1,2,3,4\n", {}, "'2001X2' in column 3"),
        ("a,20O1Q1,2001Q2,2001Q3,2001Q4\nx,1,2,3,4\n", {}, "'20O1Q1' is not one"),
        ("a,2001Q1,2001Q2,2001Q3\nx,1,2,3\ny, z,1,2,3\n", {}, "line 3 has 5 cells"),
        ("a,2001Q1,2001Q2,2001Q3\nx,1,2,3\ny,1,2\n", {}, "line 3 has 3 cells"),
        (FILES["bls, flat"][0].replace("5.5", "x"), {}, "line 6, column 'LNS2': 'x'"),
        (
            FILES["bls, flat"][0].replace("M12", "M11"),
            {},
            "lines 2 and 3, with the same 'series_id'",
        ),
        ("Year,Q1,Q2,Q3,Q4\n2001,1,2,3,4\n2002,1,x,3,4\n", {}, "line 3, column 'value': 'x'"),
        ("Year,Q1,Q2,Q3,Q4\n2001,1,2,3,4\n20O2,1,2,3,4\n2003,1,2,3,4\n", {}, "line 3.*'20O2Q1'"),
        ("Year,Q1,Q2,Q3,Q4\n2001,1,2,3,4\n2001,1,2,3,4\n", {}, "repeated, on lines 2 and 3"),
        ("date,y\n2001Q1,1\n2001,2\n2001Q3,3\n2001Q4,4\n", {}, "'2001' is not a date"),
        ("date,y\n2001Q1,1\n2001Q2,2\n", {"frequency": "annual"}, "only quarterly rows"),
        ("date,y\n2001Q1,1\n2001Q2,2\n", {"layout": "across"}, "no row has dates across"),
        ("date,y\n2001Q1,1\n2001Q2,2\n", {"layout": "year-by-period"}, "column of years"),
        ("date,y\n2001Q1,1\n2001Q2,2\n", {"layout": "wide"}, "'down', 'across'"),
        ("date,y\n2001Q1,1\n2001Q2,2\n", {"series_column": "id"}, "no column 'id'"),
        ("a,y\n1.5,1\n2.5,2\n", {"layout": "long"}, "needs a column of dates"),
    ],
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_second_table_across_is_left_out_with_a_warning(read):
    with pytest.warns(FitWarning, match="second table; give header_row=4"):
        frame = read("a,2001,2002,2003\nx,1.5,2.5,3.5\n\nb,2011,2012,2013\ny,1,2,3\n")
    assert_reads(frame, YEARS, {"x": A})
