"""A peer's byte budget."""

_LENT = 0.8  # of what was unused in the last cycle; the rest is for the lender to start again with


class Budget:
    """Half is for the people's moments and half for the site's statistics, so that neither
    starves the other. One that has little to send lends to the other."""

    def __init__(self, cycle_bytes: float) -> None:
        self._half = cycle_bytes / 2
        self.people = self.site = self._half  # left in this cycle; below 0 if overdrawn
        self._given = self.people, self.site
        self.people_clear = True
        """Whether the people's half began this cycle without debt."""

    def refill(self) -> None:
        half, left = self._half, (self.people, self.site)
        people_spare, site_spare = (
            max(half - (given - rest), 0) if rest > 0 else 0
            for given, rest in zip(self._given, left, strict=True)
        )
        lent = _LENT * (people_spare - site_spare)
        self.people = half - lent + min(self.people, 0)
        self.site = half + lent + min(self.site, 0)
        self._given, self.people_clear = (self.people, self.site), self.people >= half - lent
