"""Tables, plots and the HTML page. Matplotlib and rich load only when something is shown."""
