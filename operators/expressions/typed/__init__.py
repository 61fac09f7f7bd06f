"""What a typed formula may hold beyond the primitives: pieces, own primitives, and numbers to work out."""
