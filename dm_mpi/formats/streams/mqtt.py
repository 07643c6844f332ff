"""Readings from MQTT topics, and announcements to them."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from dm_mpi.formats.streams import broker
from dm_mpi.formats.streams.arrivals import Arrivals
from dm_mpi.formats.streams.payloads import BadPayload, Payloads
from dm_mpi.options.broker_url import Broker, address

_TOPICS_AT_ONCE = 100


def _topics(flag: str, url: str, names: Sequence[str]) -> dict[Broker, dict[int, str]]:
    by_broker: dict[Broker, dict[int, str]] = {}
    for agent, name in enumerate(names):
        where, topic = address(flag, url, name)
        by_broker.setdefault(where, {})[agent] = topic
    return by_broker


def _has_one_broker(url: str) -> bool:
    return address("", url, "1")[0] == address("", url, "2")[0]


class _Subscription(broker.Connection):
    def __init__(
        self, where: Broker, topics: dict[int, str], payloads: Payloads, arrivals: Arrivals
    ) -> None:
        super().__init__(where, arrivals.tell)
        self._topics, self._payloads, self._arrivals = topics, payloads, arrivals
        self._asked: dict[int | None, list[str]] = {}

    def connected(self, client: Client) -> None:
        client.on_subscribe, self._asked = self._granted, {}
        for agent, topic in self._topics.items():
            client.message_callback_add(topic, partial(self._receive, agent))
        topics = list(self._topics.values())
        for first in range(0, len(topics), _TOPICS_AT_ONCE):
            some = topics[first : first + _TOPICS_AT_ONCE]
            # In a clean session a higher QoS saves no reading, and its receipts slow the broker.
            self._asked[client.subscribe([(topic, 0) for topic in some])[1]] = some

    def _granted(self, client: Client, _: Any, number: int, reasons: Any, properties: Any) -> None:
        for topic, reason in zip(self._asked.pop(number, ()), reasons, strict=False):
            if reason.is_failure:
                self.tell(f"The broker {self.broker} does not let us read {topic!r}.")
        if not self._asked:
            self.tried.set()

    def _receive(self, agent: int, client: Client, _: Any, message: MQTTMessage) -> None:
        if message.retain:  # set only on what the broker had stored before we subscribed
            self._arrivals.count("retained")
            return
        try:
            self._arrivals.add(agent, self._payloads.read(self._payloads.text(message.payload)))
        except BadPayload as fault:
            self._arrivals.refuse(agent, fault)


class MqttListener:
    """It subscribes to the topics of these agents alone."""

    def __init__(self, url: str, payloads: Payloads, arrivals: Arrivals) -> None:
        self._connections = [
            _Subscription(where, topics, payloads, arrivals)
            for where, topics in _topics("--data", url, arrivals.names).items()
        ]
        broker.start(self._connections, _has_one_broker(url))

    def close(self) -> None:
        broker.close(self._connections)


class _Publication(broker.Connection):
    """Only each topic's latest payload is kept, however long the broker is away."""

    def __init__(self, where: Broker, tell: Callable[[str], None]) -> None:
        super().__init__(where, tell)
        self._lock = threading.Lock()
        self._latest: dict[str, str] = {}
        self._unsent: dict[str, str] = {}
        self._unconfirmed = 0

    def set(self, topic: str, payload: str) -> None:
        with self._lock:
            self._latest[topic] = self._unsent[topic] = payload

    def connected(self, client: Client) -> None:
        client.on_publish = self._confirmed
        with self._lock:  # a broker that has restarted may have forgotten them
            self._unsent, self._unconfirmed = dict(self._latest), 0
        self.tried.set()

    def work(self, client: Client) -> bool:
        if not self._unconfirmed:
            with self._lock:
                unsent, self._unsent = self._unsent, {}
            self._unconfirmed = len(unsent)
            for topic, payload in unsent.items():
                client.publish(topic, payload, qos=1, retain=True)
        return bool(self._unconfirmed or self._unsent)

    def _confirmed(self, *_: Any) -> None:
        self._unconfirmed -= 1


class Publisher:
    def __init__(self, url: str, names: Sequence[str], tell: Callable[[str], None]) -> None:
        self._connections: list[_Publication] = []
        self._outlets: dict[int, Callable[[str], None]] = {}
        for where, topics in _topics("--publish", url, names).items():
            self._connections.append(connection := _Publication(where, tell))
            self._outlets |= {k: partial(connection.set, topic) for k, topic in topics.items()}
        broker.start(self._connections, _has_one_broker(url))

    def publish(self, agent: int, payload: str) -> None:
        """Retained. It never waits."""
        self._outlets[agent](payload)

    def close(self) -> None:
        broker.close(self._connections)
