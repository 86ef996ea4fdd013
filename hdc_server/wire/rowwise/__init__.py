"""Internal: what the row-by-row protocols of Ultipa's drivers share."""
