"""Tables, charts and numbers, as text, HTML and matplotlib figures."""
