"""mqtt://HOST:PORT/TOPIC. No message repeats the address, which may hold a password."""

import re
from typing import NamedTuple

from dm_mpi.errors import InputError

USERNAME, PASSWORD = "DM_MPI_MQTT_USERNAME", "DM_MPI_MQTT_PASSWORD"

_AGENT = "{agent}"
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL = re.compile(
    r"(?P<scheme>(?i:mqtts?))://(?:(?P<user>[^/:]+)@)?"
    r"(?P<host>\[[0-9A-Fa-f:.]+\]|[\w-]{1,63}(?:\.[\w-]{1,63})*\.?)(?::(?P<port>[0-9]{1,5}))?"
    r"/(?P<topic>[^?\x00-\x1f]+)"
)
_CREDENTIALS = re.compile(r"(://[^/:\s\[]*:)(?![0-9]+/|\{agent\}/).*@")
# Also what only looks escaped, so that two names never share a topic.
_UNSAFE = re.compile(r"[+#?\x00-\x1f\x7f-\x9f]|%(?=[0-9A-F]{2})")


class Broker(NamedTuple):
    host: str
    port: int
    secure: bool
    user: str | None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_url(value: object) -> bool:
    return isinstance(value, str) and bool(re.match(r"(?i)mqtts?://", value))


def without_password(text: str) -> str:
    return _CREDENTIALS.sub(r"\1…@", text)


def refuse_password(flag: str, text: str) -> None:
    if without_password(text) != text:
        raise InputError(
            f"{flag} holds a password, which any user of this machine could read. Leave it out, "
            f"and set {PASSWORD} in the environment."
        )


def address(flag: str, url: str, agent: str | None = None) -> tuple[Broker, str]:
    """An agent's broker and topic. Without an `agent`, this only checks the form."""
    name = "1" if agent is None else _UNSAFE.sub(lambda sign: f"%{ord(sign[0]):02X}", agent)
    if _AGENT in "/".join(url.split("/")[:3]):  # a name must not turn into a user or a topic
        name = name.replace("/", "%2F").replace("@", "%40")
    whose = "" if agent is None else f" for agent {agent!r:.60}"
    parts = _URL.fullmatch(url.replace(_AGENT, name))
    if parts is None or not 0 < int(parts["port"] or 1) < 2**16:
        raise InputError(
            f"{flag} gives no address{whose} of the form mqtt://HOST:PORT/TOPIC, such as "
            "'mqtt://broker:1883/sensors/{agent}'."
        )
    scheme, topic = parts["scheme"].lower(), parts["topic"]
    if re.search(r"[^/][+#]|\+[^/]|#.", topic) or len(topic) > 10_000:
        raise InputError(
            f"{flag} gives no valid topic{whose}: + must be a whole level, and # the last one."
        )
    port = int(parts["port"] or _PORTS[scheme])
    return Broker(parts["host"].strip("[]"), port, scheme == "mqtts", parts["user"]), topic


def check_data_url(url: str) -> None:
    address("--data", url)
    if _AGENT not in url:
        raise InputError(
            "--data must say which topic is whose. Put {agent} where the sensor's name stands, as "
            "in 'mqtt://broker:1883/sensors/{agent}'."
        )


def publish_url(value: object) -> str:
    """A broker retains one message for each topic, so each agent needs its own."""
    url = str(value)
    refuse_password("--publish", url)
    if re.search("[+#]", address("--publish", url)[1]):
        raise InputError("--publish cannot write to a topic with + or #. Use {agent} instead.")
    return url if _AGENT in url else f"{url.rstrip('/')}/{_AGENT}"
