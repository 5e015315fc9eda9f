"""Between gossip's messages and their ROS form."""

import numpy as np
from camweave_ros import msg

from camweave.ros.messages.convert import float32s
from camweave.stages.gossip.messages import Delta, Epoch, ExchangeStep, GossipMessage, Parcel, Share
from camweave.stages.gossip.moments import Component


def gossip_message(message: GossipMessage) -> msg.Gossip:
    body = message.body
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


def to_gossip(message: msg.Gossip, recipient: str) -> GossipMessage:
    """Never fails: whether the message makes sense is for the peer to judge."""
    shares = list(map(_to_share, message.shares))
    body: Delta | Parcel
    if message.protocol == msg.Gossip.SHARING:
        versions = dict(zip(message.origins, message.versions, strict=False))
        body = Delta(message.life, message.answers, versions, shares)
    else:
        epoch = Epoch(message.epoch, message.starter)
        body = Parcel(epoch, message.taken, message.parcel, message.weight, shares)
    return GossipMessage(
        site=message.site,
        embedder=message.embedder,
        dimension=message.feature_length,
        sender=message.sender,
        recipient=recipient,
        step=ExchangeStep(min(message.step, ExchangeStep.RECEIPT)),
        view=dict(zip(message.peers, message.peer_ages, strict=False)),
        association_age=message.association_age,
        room=message.room,
        body=body,
    )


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
