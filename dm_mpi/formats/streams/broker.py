"""A connection to one MQTT broker, kept up by a thread of its own.

It speaks MQTT 3.1.1, in a clean session. So the broker neither queues readings while we are away,
which would come at the wrong tick, nor sends any again.
"""

import os
import select
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from dm_mpi.errors import InputError
from dm_mpi.formats.streams.payloads import MOST_BYTES
from dm_mpi.formats.streams.pipes import allow_open_files
from dm_mpi.options.broker_url import PASSWORD, USERNAME, Broker

_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 10.0
_KEEP_ALIVE_S = 15
_START_S, _END_S = 5.0, 2.0
_NOT_ALLOWED = ("Not authorized", "Bad user name or password")


class _Client(Client):
    def _sock_recv(self, bufsize: int) -> bytes:
        """paho would hold all of a message, of up to 256 MiB. Its topic and start are enough."""
        del self._in_packet["packet"][4 * MOST_BYTES :]
        return super()._sock_recv(min(bufsize, MOST_BYTES))


@cache
def _verifying() -> ssl.SSLContext:
    return ssl.create_default_context()


class Connection(threading.Thread):
    """A subclass says what to do with it. `tell` hears when it breaks, and when it is back."""

    def __init__(self, broker: Broker, tell: Callable[[str], None]) -> None:
        super().__init__(name=f"mqtt {broker}", daemon=True)
        self.broker, self.tell = broker, tell
        self.tried, self.closing = threading.Event(), threading.Event()
        self.refusal: str | None = None
        """A failure that waiting is unlikely to mend."""
        self.nap = 1.0
        self._trouble: str | None = None
        self._accepted = False

    def connected(self, client: Client) -> None:
        """For each new connection. Set `tried` once it is ready for use."""
        raise NotImplementedError

    def work(self, client: Client) -> bool:
        """Between two packets. Returns whether closing must wait."""
        return False

    def run(self) -> None:
        wait = _FIRST_WAIT_S
        while not self.closing.is_set():
            began, self._accepted, self.refusal = time.monotonic(), False, None
            trouble = self._attempt()
            if trouble != self._trouble and not self.closing.is_set():
                self.tell(f"The broker {self.broker} {trouble}. Trying again.")
            self._trouble = trouble
            self.tried.set()
            if self._accepted and time.monotonic() > began + _LONGEST_WAIT_S:
                wait = _FIRST_WAIT_S
            self.closing.wait(wait)
            wait = min(2 * wait, _LONGEST_WAIT_S)

    def _attempt(self) -> str:
        """Returns what ended it. Each has a new client, so nothing piles up in an old one."""
        client = _Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.on_connect = self._answered
        if user := self.broker.user or os.environ.get(USERNAME):
            client.username_pw_set(user, os.environ.get(PASSWORD))
        if self.broker.secure:
            client.tls_set_context(_verifying())
        try:
            client.connect(self.broker.host, self.broker.port, _KEEP_ALIVE_S)
            self._serve(client)
        except ssl.SSLCertVerificationError as error:
            self.refusal = (
                f"has a certificate that fails the check ({error.verify_message}). For a private "
                "authority, set SSL_CERT_FILE to its certificate"
            )
        except OSError as error:
            return f"cannot be reached ({error.strerror or error})"
        except Exception as error:  # paho's parser, on what is no MQTT
            return f"sent what cannot be read ({type(error).__name__})"
        finally:
            client.disconnect()
        if self._accepted:
            return "went away"
        return self.refusal or "did not answer in MQTT (check the port, and mqtt or mqtts)"

    def _serve(self, client: Client) -> None:
        """paho's own loop uses select(), which fails past 1,024 open files."""
        poll = select.poll()
        while socket := client.socket():
            busy = self._accepted and self.work(client)
            if (self.closing.is_set() and not busy) or client.socket() is None:
                return
            poll.register(socket, select.POLLIN | select.POLLOUT * client.want_write())
            decrypted = isinstance(socket, ssl.SSLSocket) and socket.pending()
            if (decrypted or poll.poll(1000 * self.nap)) and client.loop_read():
                return
            if (client.want_write() and client.loop_write()) or client.loop_misc():
                return

    def _answered(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if not reason.is_failure:
            if self._trouble:
                self.tell(f"The broker {self.broker} is back.")
            self._accepted, self._trouble = True, None
            self.connected(client)
        elif str(reason) in _NOT_ALLOWED:
            self.refusal = f"refused us ({reason}). Check {USERNAME} and {PASSWORD}"


def start(connections: Sequence[Connection], only_broker: bool) -> None:
    """Wait for the first attempts. It is bad input if the run's `only_broker` refuses."""
    allow_open_files(len(connections))
    for connection in connections:
        connection.nap = min(1.0, 0.05 * len(connections))
        connection.start()
    deadline = time.monotonic() + _START_S
    for connection in connections:
        connection.tried.wait(max(0, deadline - time.monotonic()))
        if only_broker and (refusal := connection.refusal):
            close(connections)
            raise InputError(f"The broker {connection.broker} {refusal}.")


def close(connections: Sequence[Connection]) -> None:
    for connection in connections:
        connection.closing.set()
    deadline = time.monotonic() + _END_S
    for connection in connections:
        connection.join(max(0, deadline - time.monotonic()))
