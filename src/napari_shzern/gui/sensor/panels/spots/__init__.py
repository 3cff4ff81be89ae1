"""The Spots page: looking at the spots, and correcting them and the pupil."""
