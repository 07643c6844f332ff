"""Readings that arrive while the run goes, at their sensors' own pace."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from dm_mpi.agents.span import span
from dm_mpi.options import broker_url
from dm_mpi.options.option import Group, given, group, option

if TYPE_CHECKING:
    from dm_mpi.scenario import Scenario

USUAL_TICK_S = 1.0


@group
class LiveOptions(Group):
    _title = "live data"

    # fmt: off
    tick: float | None = option(None, "float", "SECONDS",
        "run an iteration so often, on what has come through the pipes or from "
        "--data 'mqtt://HOST:PORT/sensors/{agent}' (default for MQTT: 1)", least=1e-6, most=1e6)
    expire: int | str | None = option(None, "custom", "SPAN",
        "a sensor with no reading for longer than this is silent, and has no vote",
        check=partial(span, "--expire"))
    publish: str | None = option(None, "custom", "URL",
        "each agent announces its decision and dissent at 'mqtt://HOST:PORT/status/{agent}'",
        check=broker_url.publish_url, free=True)
    # fmt: on

    @staticmethod
    def _conflicts(s: Scenario) -> Iterator[str]:
        if isinstance(s.data, str):
            broker_url.refuse_password("--data", s.data)
        if broker_url.is_url(s.data):
            broker_url.check_data_url(s.data)
            if s.publish == s.data:
                yield "--publish would write over the readings in --data. Give it another topic."
        for name in given(s, "tick", "expire", "publish") if s.data is None else ():
            yield f"{name} is for sensors' readings. Add --data."
