#!/bin/sh
# Regenerates the committed protobuf code. Run it after changing any .proto file.
#
# The generator is pinned to the oldest protobuf that we support, the one that Ultipa's v5 driver
# requires. Its output also runs on the newest; the reverse does not hold.
set -eu
cd "$(dirname "$0")/.."

tools=.envs/protoc
if [ ! -x "$tools/bin/protoc-gen-mypy" ]; then
    "${PYTHON:-python3}" -m venv "$tools"
    "$tools/bin/pip" install --quiet grpcio-tools==1.62.3 mypy-protobuf==3.6.0 "setuptools<81"
fi
PATH="$PWD/$tools/bin:$PATH"
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

protoc() {
    python -m grpc_tools.protoc "$@"
}

protoc --proto_path=protos --python_out="$scratch" --mypy_out=quiet:"$scratch" hdc/v1/hdc.proto
mv "$scratch/hdc/v1/hdc_pb2.py" client/hdc_client/_hdc_pb2.py
mv "$scratch/hdc/v1/hdc_pb2.pyi" client/hdc_client/_hdc_pb2.pyi

# These take the path of their package as their file name, so that they clash with no client's.
for wire in ultipa gqldb flight; do
    protoc --proto_path="hdc_server/wire/$wire=protos/$wire" --python_out=. --mypy_out=quiet:. \
        "hdc_server/wire/$wire/messages.proto"
done
