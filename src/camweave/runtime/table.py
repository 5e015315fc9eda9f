"""Identity for a finished table of passages."""

import itertools
from collections.abc import Callable, Iterable, Sequence

from camweave.core.records import Passage, Verdict
from camweave.runtime.identity import identifier_for
from camweave.runtime.learning import learning_for
from camweave.site.settings.site import Link
from camweave.site.site import Site
from camweave.stages.gossip.learning import Learning
from camweave.stages.identify.identifier import Identifier
from camweave.stages.identify.offline.solve import check_size
from camweave.stages.identify.parameters import DEFAULTS, IdentifyParameters
from camweave.stages.identify.state.rows import Arrays


def identify_table(
    site: Site,
    passages: Sequence[Passage],
    watch: Callable[[Sequence[Passage]], Iterable[Passage]] = iter,
    parameters: IdentifyParameters = DEFAULTS,
    learning: Learning | None = None,
) -> tuple[dict[int, Verdict], list[Link]]:
    """Each settled passage's final verdict, and the links.

    The table is played in time order. Its start is played first as a warm-up, twice if there are no
    links, so that the first passages are judged with what is learned from later ones. `learning` is
    for the run after that, in place of the site's.
    """
    settings = site.settings.identify
    check_size(settings.method, len(passages), settings.people or 1, parameters.offline)
    passages = sorted(passages, key=lambda passage: passage.enter.time)
    online = {"identify": settings.model_copy(update={"method": "online"})}
    warm_up, learned = Site(site.path, site.settings.model_copy(update=online)), None
    start = passages[: parameters.fitting.warm_up_passages]
    for _ in range(1 if site.settings.links else 2):
        learned = _play(warm_up, start, learned, parameters, learning_for(site))[1].site_models()
    verdicts, identifier = _play(
        site, watch(passages), learned, parameters, learning or learning_for(site)
    )
    return verdicts, identifier.links()


def _play(
    site: Site,
    passages: Iterable[Passage],
    learned: "Arrays | None",
    parameters: IdentifyParameters,
    learning: Learning,
) -> tuple[dict[int, Verdict], Identifier]:
    identifier = identifier_for(site, itertools.count(1), parameters)
    if learned:
        identifier.warm_start(learned)
    final: dict[int, Verdict] = {}
    for passage in passages:
        verdicts = identifier.push([passage], passage.enter.time)
        learning.observe([passage])
        learning.assign(verdicts)
        if (models := learning.advance(passage.enter.time)) is not None:
            identifier.set_models(models)
        final.update((verdict.passage, verdict) for verdict in verdicts if verdict.final)
    final.update((verdict.passage, verdict) for verdict in identifier.flush() if verdict.final)
    return final, identifier
