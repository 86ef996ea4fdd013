"""Internal: runs statements; owns jobs, processes and cancellation."""
