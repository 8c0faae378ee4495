"""Trains models, chooses among them, and checks their forecasts against what happened."""
