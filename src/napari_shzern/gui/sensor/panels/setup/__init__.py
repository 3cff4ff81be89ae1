"""The Set-up page: the frames, the sensor, and the options that are seldom needed."""
