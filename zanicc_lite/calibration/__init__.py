"""Fitting and tuning, and what the modern samples say of a calibration's errors."""
