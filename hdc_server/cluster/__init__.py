"""Distributed projections on MPI. `rank/` runs in the ranks, and the rest in the server."""
