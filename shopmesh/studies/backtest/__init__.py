"""Tests turnaround forecasts on a shop's history."""
