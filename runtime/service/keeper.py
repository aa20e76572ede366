"""The process of a service's own host, and on a laptop of its broker. It outlives a service that is killed.

It ends when its order is removed or replaced, or when no service has had the folder for `serve.outlive_s`.
"""

import gc
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from ...configs.errors import InputError, RunError
from ...edge.agent.agent import Agent
from ...edge.agent.identity import Login
from ...edge.files import alone_with
from ...edge.work.login import ClientLogin
from ..engines.brokers.own_broker import OwnBroker, own_broker
from ..store.folder import is_claimed

OWN_HOST = "host-0"
"""No device may have this name, and no host on Ray does."""
ORDER, LOCK = "order.json", "keeper.lock"
_LOOK_S, _END_S = 0.2, 8.0


class KeeperOrder(BaseModel):
    """`order.json`: what the service wants of the process that it starts or takes over."""

    format: Literal[1] = 1
    code: str
    """Covers fusion-edge and the plug-ins. A keeper with other code is not taken over."""
    login: ClientLogin = Field(repr=False)
    starts_broker: OwnBroker | None
    outlive_s: float


def main(home: Path) -> None:
    text = (home / ORDER).read_bytes()
    order = KeeperOrder.model_validate_json(text)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.set_threshold(50_000)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.enter_context(alone_with(home / LOCK, "another keeper has this folder."))
        if order.starts_broker:
            stack.enter_context(own_broker(order.starts_broker, _say, order.login.broker))
        agent = Agent(home, _say, Login(OWN_HOST, order.login.broker))
        threading.Thread(target=_end_in_time, args=(home, text, order, agent), daemon=True).start()
        agent.serve_forever()


def _end_in_time(home: Path, text: bytes, order: KeeperOrder, agent: Agent) -> None:
    claimed_at = time.monotonic()
    with suppress(OSError):
        while (home / ORDER).read_bytes() == text:
            if is_claimed(home.parent):
                claimed_at = time.monotonic()
            elif time.monotonic() - claimed_at > order.outlive_s:
                break
            if order.starts_broker and (trouble := agent.link.trouble) and trouble.nobody_listens:
                break  # The service starts both anew.
            time.sleep(_LOOK_S)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(_END_S)
    os._exit(1)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except (InputError, RunError) as error:
        sys.exit(str(error))
