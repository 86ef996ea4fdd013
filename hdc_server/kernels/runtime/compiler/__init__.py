"""Short cuts through numba's compiler, which make a first call sooner and change no result.

They override its private methods, so they are used only with the release of numba that
`numba_internals.py` names. With any other, kernels go through numba's own compiler.
"""
