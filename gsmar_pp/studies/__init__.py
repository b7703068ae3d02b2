"""Studies of many fits. `runner.py` runs their parts, and each has a module of its own."""
