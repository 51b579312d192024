"""The ways to drive SUMO. Light to import, so that the command line can list them."""

from sumo_ctm_control.errors import InputError, suggest

DEFAULT_BACKEND = "libsumo"
BACKENDS = (DEFAULT_BACKEND, "traci")


def check_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise InputError(f"backend: unknown backend {backend!r}; {suggest(backend, BACKENDS)}")
