"""The sensor dock's widgets."""
