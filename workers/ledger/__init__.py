"""Applies the events of shops and the desk to the records that every other package reads."""
