"""The reader of CSV, TSV and Excel files; `series.read_series` is the way in."""
