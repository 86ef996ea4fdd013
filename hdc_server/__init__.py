"""A local stand-in for Ultipa's HDC graph analytics server."""
