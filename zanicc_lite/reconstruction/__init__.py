"""From a core and a calibration to a `Reconstruction`, and the checks on it."""
