"""Homographies, robust fitting and image matching."""
