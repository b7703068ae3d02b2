"""The schemes that identify structural shocks. Each has a file, and `scheme.py` says what they owe."""
