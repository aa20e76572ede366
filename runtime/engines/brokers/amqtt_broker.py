"""The broker for a machine without Mosquitto. By default amqtt binds every interface and admits anyone."""

import asyncio
import hmac
import logging
import os
import sys
import threading
from dataclasses import dataclass

from amqtt.broker import Broker
from amqtt.plugins.base import BaseAuthPlugin
from amqtt.session import Session


class OneLogin(BaseAuthPlugin):  # type: ignore[misc]
    """Admits one user name with its password, and nobody else."""

    @dataclass
    class Config:
        login: str = ""

    async def authenticate(self, *, session: Session) -> bool:
        given = f"{session.username}:{session.password}"
        return hmac.compare_digest(given.encode(), self._get_config_option("login").encode())


def keep_amqtt(port: int, username: str, password: str) -> None:
    async def serve() -> None:
        listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}
        plugins = {f"{__name__}.OneLogin": {"login": f"{username}:{password}"}}
        await Broker({"listeners": listeners, "plugins": plugins}).start()
        await asyncio.Event().wait()

    def end_with_input() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)  # It holds nothing worth an orderly shutdown, which would wait for its clients.

    logging.disable(logging.WARNING)
    threading.Thread(target=end_with_input, daemon=True).start()
    asyncio.run(serve())
