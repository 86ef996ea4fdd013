# TEMPORARY
from hdc_server.wire.interceptor import Rpc, Service, always

__all__ = ["Rpc", "Service", "always"]
