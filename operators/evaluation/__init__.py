"""A program's values and derivatives on the search rows, in float32."""
