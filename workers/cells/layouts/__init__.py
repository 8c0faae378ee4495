"""Builds, lists and changes layouts that keep a request's rules."""
