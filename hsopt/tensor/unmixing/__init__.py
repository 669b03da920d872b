"""Mixing models, abundances, endmembers and detectors."""
