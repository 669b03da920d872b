"""The hsopt command."""
