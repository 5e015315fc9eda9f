"""The released path of `Pipeline`. New programs use `camweave.Tracker`."""

from camweave.io.models.choices import load_choices
from camweave.runtime import pipeline
from camweave.site.site import Site


class Pipeline(pipeline.Pipeline):
    """Loads the models that the site names."""

    def __init__(self, site: Site, causal: bool = False) -> None:
        super().__init__(site, *load_choices(site), causal)
