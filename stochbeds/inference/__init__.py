"""Fit, forecast and score."""
