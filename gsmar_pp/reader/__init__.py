"""The reader of text, Excel, Stata and Parquet files; `series.read_series` is the way in."""
