"""Section 2.3: the paper's Algorithms 1 to 5, from a calibration and counts to draws."""
