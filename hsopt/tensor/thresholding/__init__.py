"""Threshold criteria and their exact solution."""
