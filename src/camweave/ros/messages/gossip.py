"""Between gossip's messages and their ROS form."""

from typing import Any

import numpy as np
from camweave_ros import msg

from camweave.core.records import Bias
from camweave.ros.messages.convert import float32s
from camweave.stages.gossip.messages import (
    Delta,
    Epoch,
    ExchangeStep,
    GossipMessage,
    Parcel,
    Pieces,
    Share,
)
from camweave.stages.gossip.moments import Component


def gossip_message(message: GossipMessage) -> "msg.Gossip | msg.GossipStatistics":
    body = message.body
    if isinstance(body, Pieces):
        return _statistics_message(message, body)
    sent = msg.Gossip(
        site=message.site,
        embedder=message.embedder,
        feature_length=message.dimension,
        sender=message.sender,
        step=int(message.step),
        peers=list(message.view),
        peer_ages=list(message.view.values()),
        association_age=message.association_age,
        room=min(message.room, 2**32 - 1),
        shares=list(map(_share_message, body.shares)),
    )
    if isinstance(body, Delta):
        sent.protocol, sent.life, sent.answers = msg.Gossip.SHARING, body.life, body.answers
        sent.origins, sent.versions = list(body.versions), list(body.versions.values())
    else:
        sent.protocol, (sent.epoch, sent.starter) = msg.Gossip.AVERAGING, body.epoch
        sent.parcel, sent.taken, sent.weight = body.number, body.taken, body.weight
    return sent


def to_gossip(message: "msg.Gossip | msg.GossipStatistics", recipient: str) -> GossipMessage:
    """Never fails: whether the message makes sense is for the peer to judge."""
    if isinstance(message, msg.GossipStatistics):
        return _envelope(message, recipient, _to_pieces(message))
    shares = list(map(_to_share, message.shares))
    body: Delta | Parcel
    if message.protocol == msg.Gossip.SHARING:
        versions = dict(zip(message.origins, message.versions, strict=False))
        body = Delta(message.life, message.answers, versions, shares)
    else:
        epoch = Epoch(message.epoch, message.starter)
        body = Parcel(epoch, message.taken, message.parcel, message.weight, shares)
    view = dict(zip(message.peers, message.peer_ages, strict=False))
    return _envelope(message, recipient, body, view, message.association_age, message.room)


def _envelope(
    message: Any, recipient: str, body: Delta | Parcel | Pieces, *rest: Any
) -> GossipMessage:
    step = ExchangeStep(min(message.step, ExchangeStep.RECEIPT))
    names = message.site, message.embedder, message.feature_length, message.sender, recipient
    return GossipMessage(*names, step, body, *rest)


def _statistics_message(message: GossipMessage, body: Pieces) -> msg.GossipStatistics:
    parcel = body.parcel
    sent = msg.GossipStatistics(
        site=message.site,
        embedder=message.embedder,
        sender=message.sender,
        feature_length=message.dimension,
        step=int(message.step),
        epoch=parcel.epoch.number,
        starter=parcel.epoch.starter,
        settled=parcel.settled,
        parcel=parcel.number,
        weight=parcel.weight,
        length=body.length,
        first=body.first,
        values=float32s(body.values),
        taken=parcel.taken,
        gathering=body.gathering,
        lacking=body.lacking,
    )
    if body.bias:
        sent.bias, sent.doubt = float32s(body.bias.offset), body.bias.doubt
    return sent


def _to_pieces(message: msg.GossipStatistics) -> Pieces:
    epoch, values = Epoch(message.epoch, message.starter), np.array(message.values, np.float32)
    parcel = Parcel(epoch, message.taken, message.parcel, message.weight, (), message.settled)
    bias = Bias(np.array(message.bias, np.float32), message.doubt) if message.bias else None
    lacking = list(message.lacking)
    return Pieces(parcel, message.length, message.first, values, message.gathering, lacking, bias)


def _share_message(share: Share) -> msg.GossipShare:
    return msg.GossipShare(
        person=share.component.person,
        origin=share.origin,
        version=share.version,
        provisional=share.component.provisional,
        moments=float32s(share.moments),
    )


def _to_share(message: msg.GossipShare) -> Share:
    component = Component(message.person, message.provisional)
    return Share(component, np.array(message.moments, np.float32), message.origin, message.version)
