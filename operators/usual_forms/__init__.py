"""The forms that engineers use most: sums of products of one-input shapes, each shape with its natural constants."""
