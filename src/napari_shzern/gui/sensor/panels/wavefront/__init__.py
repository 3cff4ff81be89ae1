"""The Wavefront page: the fit, and its result in numbers and plots."""
