"""What other programs have measured of the spots: their centroids, or the slopes."""
