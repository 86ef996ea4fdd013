"""The Python client of hdc-emulator."""
