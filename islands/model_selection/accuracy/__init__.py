"""The choice under `prefer: accurate`: stacked formulas, and errors on held-out rows."""
