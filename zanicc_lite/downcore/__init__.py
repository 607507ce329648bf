"""Analysis down one core: its axes, zones, periods, anomalies and doubts."""
