"""What one rank does between two exchanges of distributed delta-stepping."""
