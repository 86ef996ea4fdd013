"""The program that each rank runs. All ranks carry out each order together, in the same steps."""
