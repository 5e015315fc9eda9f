"""Newscast EM for the site's model (Mensink, section 3.3): one epoch of averaging is one iteration.

A camera runs its E-step when it joins an epoch, and every peer runs the M-step on the totals that
it ends the epoch with. Association brings nothing, and so does only the M-step.
"""

from collections.abc import Callable, Iterator

import numpy as np

from camweave.core.records import Floats, SiteModel
from camweave.stages.gossip.em.maximisation import maximise
from camweave.stages.gossip.em.statistics import Statistics
from camweave.stages.gossip.history import LearningStep, change
from camweave.stages.gossip.messages import ExchangeStep, Parcel, Pieces
from camweave.stages.gossip.moments import MomentTable
from camweave.stages.gossip.parameters import GossipParameters
from camweave.stages.gossip.protocols.pieces import SITE, Gatherer, Splitter
from camweave.stages.gossip.protocols.push_sum import PushSum

_RECEIPT_CREDIT_BYTES = 4096  # a receipt is short, and its recipient can only wait without it

Outgoing = Iterator[tuple[str, ExchangeStep, Pieces]]
"""By recipient. Each is to be charged to the budget before the next is asked for."""


class Newscast:
    """Idle once an epoch has settled, until some peer calls `iterate`."""

    def __init__(
        self, life: int, cameras: int, room: Callable[[], float], parameters: GossipParameters
    ) -> None:
        """`room` gives the bytes that may still be sent in this cycle."""
        self.e_step: Callable[[], Floats | None] = lambda: None
        self.dimension = 0
        self.model: SiteModel | None = None
        self.iterations = 0
        self._figures = 0.0, 0.0, 0.0
        # In a large site, a few peers can agree by chance long before all do.
        p = parameters.newscast
        cycles = p.averaging.agreed_cycles + (max(cameras // p.small_site, 1).bit_length() - 1)
        averaging = p.averaging._replace(agreed_cycles=cycles)
        self.sums = PushSum(life, self._contribute, self._maximise, averaging)
        self._room, self._em = room, parameters.em
        self._concluded = -1
        self._gatherer, self._splitter = Gatherer(), Splitter(parameters.newscast.wary_cycles)

    def iterate(self) -> None:
        """Start the next iteration, unless one is under way."""
        if self.sums.settled:
            self.sums.start_next()

    def step(self, now: float) -> LearningStep | None:
        """How the learning stands, once there is a model."""
        if self.model is None:
            return None
        return LearningStep(now, self.iterations, self.model.embeddings, *self._figures)

    def tick(self, partner: str | None) -> Outgoing:
        self._splitter.tick()
        opening = self.sums.open()
        for peer in list(self.sums.in_flight):
            if self._room() > 0:
                yield from self._send(peer, ExchangeStep.CLOSE, self.sums.enclose(peer))
        if partner is not None and self._room() > 0:
            yield from self._send(partner, ExchangeStep.OPEN, opening)

    def answer(self, sender: str, step: ExchangeStep, body: Pieces) -> Outgoing:
        sums, parcel = self.sums, body.parcel
        sums.meet(parcel.epoch)
        if parcel.epoch == sums.epoch and parcel.number > sums.taken.get(sender, 0):
            parcel = self._gatherer.take(sender, body)
        if len(body.values) or body.lacking:
            sums.note_progress()
        able = self._room() > -_RECEIPT_CREDIT_BYTES * (step is ExchangeStep.CLOSE)
        reply = sums.answer(sender, step, parcel, able)
        flying = sums.in_flight.get(sender)
        asked = flying is not None and flying.number == body.gathering and bool(body.lacking)
        if asked:
            self._splitter.want(sender, body.lacking)
        if reply is not None:
            yield from self._send(sender, ExchangeStep(step + 1), reply)
        elif asked and able:
            yield from self._send(sender, ExchangeStep.CLOSE, sums.enclose(sender))

    def _send(self, peer: str, step: ExchangeStep, parcel: Parcel) -> Outgoing:
        """Pieces that go ahead are not answered. The last message is, with what is lacking."""
        length = sum(len(share.moments) for share in parcel.shares)
        body = Pieces(parcel._replace(shares=()), length)
        for first, values in self._splitter.runs(peer, parcel, self._room):
            if len(values) == length:
                body = body._replace(values=values)
            else:
                yield peer, ExchangeStep.RECEIPT, body._replace(first=first, values=values)
        gathering, lacking = self._gatherer.lacking(peer, parcel.epoch)
        yield peer, step, body._replace(gathering=gathering, lacking=lacking)

    def _contribute(self) -> MomentTable:
        values = self.e_step()
        return {} if values is None else {SITE: values}

    def _maximise(self, totals: MomentTable) -> None:
        if SITE not in totals:
            return
        statistics = Statistics(self.dimension, self._em, totals[SITE])
        if not statistics.plausible():
            return
        with np.errstate(all="ignore"):
            model = maximise(statistics, self._em)
        if model.embeddings and all(np.isfinite(field).all() for field in model):
            moved, self.model = change(self.model, model), model
            self._figures = statistics.log_likelihood, moved, self.sums.disagreement
            self.iterations += self._concluded != self.sums.epoch.number
            self._concluded = self.sums.epoch.number
