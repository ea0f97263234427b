"""The commands' options, each declared once."""
