"""What the HTML reports say. `display/page.py` lays them out."""
