"""A peer's byte budget."""


class Budget:
    """Half is for the people's moments and half for the site's statistics, so that neither
    starves the other. What one leaves unused in a cycle, the other gets in the next."""

    def __init__(self, cycle_bytes: float) -> None:
        self._half = cycle_bytes / 2
        self.people = self.site = self._half  # left in this cycle; below 0 if overdrawn

    def refill(self) -> None:
        half = self._half
        self.people, self.site = (
            half + min(own, 0) + min(max(other, 0), half)
            for own, other in ((self.people, self.site), (self.site, self.people))
        )

    def people_clear(self) -> bool:
        """Whether no debt was carried into this cycle."""
        return self.people >= self._half
