"""How a lie is put in the messages of each kind of rule."""

from collections.abc import Mapping

import numpy as np

from dm_mpi.agents import declarations
from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import Shape
from dm_mpi.agents.rules.anchor import Anchor
from dm_mpi.agents.rules.base import Rule
from dm_mpi.agents.rules.plurality.rule import Plurality
from dm_mpi.agents.rules.signed.rule import Signed
from dm_mpi.agents.rules.signed.votes import CONTENT, ITERATION, VOTER, Signer
from dm_mpi.arrays import Floats
from dm_mpi.attacks.messages import LiarMessages

_WILD = np.array([np.nan, np.inf, -np.inf, 1e300, 1e90, -1e90, 1e9, -1.0])


class Wording:
    """For any rule: every vector of M coordinates that it sends is taken for an estimate."""

    passes_on = False
    """Whether messages tell of others than their sender, so that there is something to forge."""
    checked: tuple[str, ...] = ()
    """Fields in which the rule itself copes with any bits."""

    def __init__(self, rule: Rule, remembered: Mapping[str, Shape]) -> None:
        self.rule, self.remembered = rule, dict(remembered)
        self._own = {name for names in declarations.sent(type(rule)) for name in names}

    def start(self, block: Block) -> None:
        """Before a block's first lie."""

    def claim(self, messages: LiarMessages, points: Floats) -> None:
        for name in self._own.intersection(messages.fields):
            if "M" in messages._sent.shapes[name]:
                np.moveaxis(messages[name], 0, -2)[...] = points

    def forge(self, messages: LiarMessages, point: Floats) -> None:
        """Speak for others too."""
        messages.claim(point)

    def withhold(self, messages: LiarMessages) -> None:
        """Pass nothing on."""
        messages.lost[:] = True

    def flood(self, messages: LiarMessages) -> None:
        """A new point in every message. In half of them, some numbers are wild."""
        messages.claim(20 * messages.random(messages.models.shape[1]) - 10)
        chance, kind = messages.random(2).T
        wild = _WILD[(kind * len(_WILD)).astype(int)]
        for name, draw in zip(
            messages.fields, messages.random(len(messages.fields)).T, strict=True
        ):
            rows = draw < 2 * chance - 1
            messages[name].T[..., rows] = wild[rows]

    def vote(self, messages: LiarMessages, liar: int, iteration: float, psi: Floats) -> Floats:
        raise ValueError(f"{type(self.rule).__name__} has no votes; they belong to --rule signed")


def _set(messages: LiarMessages, **values: object) -> None:
    """Those of the fields that this exchange has."""
    for name in values.keys() & messages.fields:
        messages[name] = np.asarray(values[name])


class _AnchorWording(Wording):
    passes_on = True

    def forge(self, messages: LiarMessages, point: Floats) -> None:
        """A copy of the anchor's ψ that is fresher than any true one."""
        messages.claim(point)
        _set(messages, source=1, stamp=messages.iteration + 1000)

    def withhold(self, messages: LiarMessages) -> None:
        _set(messages, source=0, stamp=0, anchor_vector=0)


class _PluralityWording(Wording):
    passes_on = True

    def forge(self, messages: LiarMessages, point: Floats) -> None:
        """The newest claim to be root, and a ruling that all agents back."""
        now, liar, everyone = messages.iteration, messages.sender, messages.agents
        messages.claim(point)
        _set(messages, term=now, stamp=now, root=liar, parent=liar, depth=0, locked=1)
        _set(messages, counts=everyone, counted=everyone, winner_count=everyone, runner_up_count=0)

    def withhold(self, messages: LiarMessages) -> None:
        """It keeps its place in the tree, and the counts below it go no further."""
        _set(messages, counts=0, counted=0)


class _SignedWording(Wording):
    passes_on = True
    checked = ("votes",)

    def __init__(self, rule: Signed, remembered: Mapping[str, Shape]) -> None:
        self._form, self._seed = rule.form, rule.seed
        super().__init__(rule, {**remembered, "_false_vote": (self._form.width,)})

    def start(self, block: Block) -> None:
        self._trial, self._signers = block.trial, dict[int, Signer]()
        self._signed: dict[bytes, Floats] = {}

    def vote(self, messages: LiarMessages, liar: int, iteration: float, psi: Floats) -> Floats:
        statement = np.zeros(CONTENT + self._form.content)
        statement[VOTER], statement[ITERATION] = liar, iteration
        statement[CONTENT : CONTENT + len(psi)] = psi
        text = statement.tobytes()
        if text not in self._signed:
            if liar not in messages.liars:
                raise ValueError(f"agent {liar} is honest, so no liar has its key")
            if liar not in self._signers:
                self._signers[liar] = Signer(self._seed, self._trial, liar)
            if len(self._signed) > 10_000:
                self._signed.clear()
            self._signed[text] = np.frombuffer(self._signers[liar].signed(text))
        return self._signed[text].copy()

    def claim(self, messages: LiarMessages, points: Floats) -> None:
        """A round's first claim stands for the whole round: a second would give the liar away."""
        due, false = self._form.last_round(messages.iteration), messages["_false_vote"]
        for row in np.flatnonzero(false[:, ITERATION] < due):
            false[row] = self.vote(messages, int(messages.sender[row]), due, points[row])
        votes = messages["votes"]
        votes[..., ITERATION][votes[..., VOTER] == messages.sender[:, None]] = 0
        votes[:, -1] = false

    def forge(self, messages: LiarMessages, point: Floats) -> None:
        """Its own vote under another's name, or another's signature under a changed vote.

        A third of the links stay clean, so that its own vote still counts when the rest shun it.
        """
        messages.claim(point)
        votes, way = messages["votes"], (messages.sender + messages.receiver) % 3
        votes[way == 1, -1, VOTER] = np.floor(messages.random()[way == 1, 0] * messages.agents)
        votes[way == 2, :-1, CONTENT : CONTENT + len(point)] = point

    def withhold(self, messages: LiarMessages) -> None:
        votes = messages["votes"]
        votes[..., ITERATION][votes[..., VOTER] != messages.sender[:, None]] = 0

    def flood(self, messages: LiarMessages) -> None:
        """In each iteration one liar signs a new vote. The rest of a message is copies, or wild."""
        now, votes = messages.iteration, messages["votes"]
        liar, value = int(messages.liars[now % len(messages.liars)]), _WILD[now % len(_WILD)]
        iteration = self._form.last_round(now) if now < 300 else now + now % 2 * 1000
        point = np.full(messages.models.shape[1], value if now >= 300 else now / 100)
        votes[:] = self.vote(messages, liar, iteration, point)
        votes[messages.random()[:, 0] < 0.002, -1] = value


def wording_for(rule: Rule, remembered: Mapping[str, Shape]) -> Wording:
    """`remembered` is what the attack keeps for each link."""
    if isinstance(rule, Signed):
        return _SignedWording(rule, remembered)
    if isinstance(rule, Plurality):
        return _PluralityWording(rule, remembered)
    return (_AnchorWording if isinstance(rule, Anchor) else Wording)(rule, remembered)
