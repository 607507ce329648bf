"""The reconstruction module (section 2.3): from a calibration and a core to climate."""
