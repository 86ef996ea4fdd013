"""Internal: hdc.v1, our own protocol. Its contract is protos/hdc/v1/hdc.proto."""
