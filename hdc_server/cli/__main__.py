"""`python -m hdc_server.cli` is `hdc`."""

from hdc_server.cli.main import main

main(prog_name="hdc")
