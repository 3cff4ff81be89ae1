"""Phase patterns, the device's response and the closed loop."""
