"""The "SLM" dock. Its state, in `model`, needs no Qt."""
