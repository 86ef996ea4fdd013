"""What all algorithms share.

An algorithm's module needs `declaration`, `parameters`, `result` and `context`. Whoever runs one
needs `invocation`.
"""
