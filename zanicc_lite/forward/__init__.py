"""The forward module (section 2.2): from modern samples to a calibration."""
