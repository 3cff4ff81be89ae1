"""What the sensor dock knows and works out, with no Qt."""
