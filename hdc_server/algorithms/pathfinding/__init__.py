"""Shortest-path algorithms."""
