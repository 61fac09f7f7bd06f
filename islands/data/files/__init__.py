"""Reading a table as a logger or a spreadsheet saved it."""
