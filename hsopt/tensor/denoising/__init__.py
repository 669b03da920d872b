"""Noise estimates, filters and the repair of sensor defects."""
