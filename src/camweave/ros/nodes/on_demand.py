"""Subscriptions that exist only while their result is wanted."""

from collections.abc import Callable
from typing import Any

from camweave.ros.nodes.base import SiteNode


def subscribe_while_watched(
    node: SiteNode, publisher: Any, subscribe: Callable[[], list[Any]]
) -> None:
    """Hold the subscriptions that `subscribe` makes only while `publisher` has a subscriber."""
    held: list[Any] = []

    def check() -> None:
        if not publisher.get_subscription_count():
            while held:
                node.destroy_subscription(held.pop())
        elif not held:
            held.extend(subscribe())

    node.every(0.5, check)
