"""The release of Ultipa that each dialect follows, as the server reports it."""

from __future__ import annotations

from hdc_server.core.enums import Dialect

SERVER_VERSIONS = {
    Dialect.V4: "4.5.0-hdc-emulator",
    Dialect.V5: "5.2.0-hdc-emulator",
    # The driver refuses batch upserts to anything below 6.1.149.
    Dialect.V6: "6.2.0-hdc-emulator",
}
