"""The programs that can be a run's own broker. The command line imports this, so it loads nothing."""

from typing import Literal

OwnBroker = Literal["auto", "mosquitto", "amqtt"]
