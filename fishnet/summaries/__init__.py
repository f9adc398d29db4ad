"""Results as text for the terminal, as HTML for Jupyter, and as JSON."""
