"""How every peer comes by the sums of all cameras: of the site, and of each person."""
