"""The law that a strategy runs under, and how a user's own reaches other processes."""

import contextlib
import hashlib
import inspect
import pickle
import secrets
import sys
import threading
from typing import Any, get_args

from sumo_ctm_control.control.protocol import MeteringLaw, MeterReading
from sumo_ctm_control.corridor.plan import LawName
from sumo_ctm_control.errors import InputError, suggest

Law = str | MeteringLaw
DEFAULT_LAW = "alinea"
_registry_lock = threading.Lock()


def check_law(law: Law, engine: str) -> None:
    names = get_args(LawName)
    if not isinstance(law, str):
        if isinstance(law, type) or not isinstance(law, MeteringLaw):
            raise InputError(
                f"law: give a name, or an object with a next_rate_vph(reading) method, not {law!r}"
            )
    elif law not in names:
        raise InputError(f"law: unknown law {law!r}; {suggest(law, names)}")
    elif law == "ideal" and engine != "ctm":
        raise InputError("law: 'ideal' exists in the CTM only; use simulate, or another law")


def law_name(law: Law) -> str:
    return law if isinstance(law, str) else type(law).__name__


def law_fingerprint(law: Law) -> str:
    """Changes with a user's law: with its settings, and with the file that defines it."""
    if isinstance(law, str):
        return law
    import cloudpickle

    try:
        content: bytes = cloudpickle.dumps(law)
    except (pickle.PicklingError, TypeError):
        return secrets.token_hex()  # it cannot be told from another, so it matches no stored run
    with contextlib.suppress(OSError, TypeError):
        content += inspect.getsource(sys.modules[type(law).__module__]).encode()
    return hashlib.sha256(content).hexdigest()


class PortableLaw:
    """A law that is pickled with its code, for a process that cannot import it.

    That is so for a class in a script or a notebook, and for any class on a cluster.
    """

    def __init__(self, law: MeteringLaw) -> None:
        import cloudpickle

        module = sys.modules.get(type(law).__module__, sys.modules["__main__"])
        with _registry_lock:
            was_registered = module.__name__ in cloudpickle.list_registry_pickle_by_value()
            cloudpickle.register_pickle_by_value(module)
            try:
                self._pickled: bytes = cloudpickle.dumps(law)
            except (pickle.PicklingError, TypeError) as error:
                raise InputError(
                    f"law: {law_name(law)} cannot be sent to another process: {error}"
                ) from None
            finally:
                if not was_registered:
                    cloudpickle.unregister_pickle_by_value(module)
        self._law: MeteringLaw | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_pickled": self._pickled, "_law": None}

    def next_rate_vph(self, reading: MeterReading) -> float:
        if self._law is None:
            self._law = pickle.loads(self._pickled)
        return self._law.next_rate_vph(reading)
