"""Tables as text, HTML and LaTeX, and figures."""
