"""The backtest: `run.py` plans it, `windows.py` fits and scores, `result.py` tabulates."""
