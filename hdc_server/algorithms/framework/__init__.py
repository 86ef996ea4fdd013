"""What all algorithms share: declarations, parameters and results."""
