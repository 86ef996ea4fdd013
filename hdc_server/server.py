"""One engine and its ports."""

from __future__ import annotations

import ipaddress
import os
import secrets
import ssl
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields, replace
from pathlib import Path
from typing import Self

from hdc_client._access import DEFAULT_PASSWORD, PASSWORD_VARIABLE, Address
from hdc_client._errors import error_of
from hdc_server.core.errors import HdcError, InvalidArgumentError, brief
from hdc_server.core.exit_hook import before_exit
from hdc_server.core.limits import Limits
from hdc_server.core.options import check_names
from hdc_server.engine.engine import Engine
from hdc_server.wire import gqldb, ultipa
from hdc_server.wire.account import DEFAULT_USER, Account
from hdc_server.wire.endpoint import Endpoint, Tls, join_address, resolve
from hdc_server.wire.flight import service as flight
from hdc_server.wire.hdc import service as hdc
from hdc_server.wire.interceptor import Service
from hdc_server.wire.ports import Ports

#: How long requests in flight get to finish once the server is told to stop.
_GRACE_SECONDS = 2.0

StrPath = str | os.PathLike[str]


class Server:
    """A server in this process. It listens from construction until `close`, or a `with`'s end.

    With no `data` directory, everything is in memory. The password is `password`, else
    `HDC_PASSWORD`, else a random one; `address` carries it to `hdc_client.connect`.
    `user` is the name under which Ultipa's drivers log in.
    `limits` maps names such as "result_paths" to values. The other arguments are the options of
    `hdc serve`. If it cannot start, it raises a `hdc_client.HdcError`.

    >>> with Server() as server, hdc_client.connect(server.address) as client:
    ...     client.query("RETURN 1 + 1").rows()
    [(2,)]
    """

    def __init__(
        self,
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        data: StrPath | None = None,
        threads: int | None = None,
        user: str = DEFAULT_USER,
        password: str | None = None,
        flight_port: int | None = None,
        tls_cert: StrPath | None = None,
        tls_key: StrPath | None = None,
        hdc_servers: Sequence[str] = ("hdc-server-1",),
        ranks: int = 0,
        launcher: str | None = None,
        limits: Mapping[str, int] | None = None,
    ) -> None:
        self.host = host
        self.user = user
        self.password = password or os.environ.get(PASSWORD_VARIABLE) or secrets.token_hex(16)
        self.flight_address: str | None = None
        try:
            endpoint = Endpoint(resolve(host), port, _tls(tls_cert, tls_key))
            _refuse_default_password(endpoint, self.password)
            account = Account(user, self.password)
            if threads is not None and threads < 1:
                raise InvalidArgumentError(f"threads must be 1 or more, not {threads}")
            with ExitStack() as started:
                engine = Engine(
                    data=None if data is None else Path(data),
                    threads=threads,
                    limits=_limits(limits or {}),
                    hdc_servers=_names(hdc_servers),
                    ranks=ranks,
                    launcher=launcher,
                )
                started.callback(engine.close)
                self._listen(engine, account, endpoint, flight_port, started)
                self._started = started.pop_all()
        except HdcError as error:
            raise error_of(error.code, str(error)) from None
        before_exit(self._started.close)

    def close(self) -> None:
        """Give requests two seconds to finish, cancel the rest, and release ports and directory.

        >>> server = Server(data="graphs")
        >>> server.close()
        """
        self._started.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<hdc_server.Server on {self.address}>"

    def _listen(
        self,
        engine: Engine,
        account: Account,
        endpoint: Endpoint,
        flight_port: int | None,
        started: ExitStack,
    ) -> None:
        ports = Ports(engine.limits)
        started.callback(ports.close, _GRACE_SECONDS)
        if flight_port is not None:
            bound = ports.listen(
                replace(endpoint, port=flight_port), flight.services(engine, account)
            )
            self.flight_address = join_address(self.host, bound)
        self.port = ports.listen(endpoint, _services(engine, account))
        self.address: str = Address(join_address(self.host, self.port), self.password)


def _services(engine: Engine, account: Account) -> list[Service]:
    return [
        *hdc.services(engine, account),
        *ultipa.services(engine, account),
        *gqldb.services(engine, account),
    ]


def _refuse_default_password(endpoint: Endpoint, password: str) -> None:
    if password == DEFAULT_PASSWORD and not ipaddress.ip_address(endpoint.ip).is_loopback:
        raise InvalidArgumentError(
            f"will not listen on {endpoint.ip}, beyond loopback, with the default password; "
            f"set {PASSWORD_VARIABLE}"
        )


def _tls(certificate: StrPath | None, key: StrPath | None) -> Tls | None:
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise InvalidArgumentError("TLS needs both a certificate and its key")
    try:
        # gRPC would report a bad pair only as a failure to bind.
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        return Tls(Path(certificate).read_bytes(), Path(key).read_bytes())
    except OSError as error:
        raise InvalidArgumentError(
            f"{certificate} and {key} must be a PEM certificate and its unencrypted key: {error}"
        ) from None


def _limits(values: Mapping[str, int]) -> Limits:
    check_names(None, [limit.name for limit in fields(Limits)], values, "limit")
    for name, value in values.items():
        if not isinstance(value, int) or value < 1:
            raise InvalidArgumentError(f"the limit {name} must be 1 or more, not {brief(value)}")
    return Limits(**values)


def _names(hdc_servers: Sequence[str]) -> tuple[str, ...]:
    if isinstance(hdc_servers, str) or not hdc_servers or not all(hdc_servers):
        raise InvalidArgumentError("the HDC servers must be a list of one name or more")
    return tuple(dict.fromkeys(hdc_servers))
