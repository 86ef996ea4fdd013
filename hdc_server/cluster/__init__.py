"""Internal: distributed projections on MPI."""
