"""The base of compiled steps."""

import cython


class CompiledStep:
    """A `Step` whose `run` the loop calls directly.

    With one agent on a rank, a call through Python would cost more than the step itself.
    """

    def __call__(self, i: cython.int, first: cython.int, last: cython.int) -> None:
        self.run(i, first, last)

    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        raise TypeError(f"{type(self).__name__} must define run")
