"""The part of an epoch in which a GMDH or GEP island searches the usual forms."""
