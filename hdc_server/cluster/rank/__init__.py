"""The program that each rank runs. All ranks handle each message together, in lockstep."""
