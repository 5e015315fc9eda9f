"""The remembered people: each is one final row, whose appearance is their learned model."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Ints, PersonModels
from camweave.stages.identify.parameters import IdentifyParameters
from camweave.stages.identify.state.rows import STAY, Rows
from camweave.stages.identify.state.window import RevisionWindow


@dataclass
class History:
    """A person's final passages, which a merge must fit together and revise."""

    stays: Rows  # STAY, by time of entry
    since: float  # the time from which none is left out; -inf if none ever was


class PersonGallery:
    """Until a person's first model comes, the best seen of their final passages stands in."""

    def __init__(self, window: RevisionWindow, parameters: IdentifyParameters) -> None:
        self.histories: dict[int, History] = {}  # by person
        self._window, self._parameters = window, parameters

    def absorb(self, closed: Ints) -> None:
        """Close passages, in order of entry, that are first among their people's open ones."""
        rows, stays = self._window.rows, np.zeros(len(closed), STAY)
        for name in STAY.names or ():
            stays[name] = rows[name][closed]
        people = rows["person"][closed]
        for row in closed.tolist():
            self._close(row)
        for person in np.unique(people).tolist():
            new, old = History(stays[people == person], -np.inf), self.histories.get(person)
            self.histories[person] = self._joined(old or History(stays[:0], -np.inf), new)
        self._window.project(closed[rows["final"][closed]])

    def merge(self, person: int, absorbed: int) -> None:
        """Make two remembered people one, with all their open passages."""
        window = self._window
        row, other = window.remembered.pop(person), window.remembered.pop(absorbed)
        window.remembered[person] = row
        for member in window.chain_of(other)[1:]:
            window.move(member, row)
        self._unite(row, other)
        self.histories[person] = self._joined(self.histories[person], self.histories.pop(absorbed))
        window.project(np.array([row]))
        window.misfit(row)

    def take(self, models: PersonModels) -> Ints:
        """Gives the rows that changed."""
        window, p = self._window, self._parameters.window
        if not window.scorer or models.sums.shape[1] != window.feature_length:
            return np.empty(0, int)
        rows: Ints = np.array(
            [window.remembered.get(person, 0) for person in models.people.tolist()], int
        )
        # Cameras' shares come one by one, and after a restart they may know of less than was known.
        least = (1 - p.model_tolerance) * window.rows["embedding_count"][rows]
        fit = (rows > 0) & (models.counts >= np.maximum(least, p.least_model_count))
        fit &= np.isfinite(models.sums.sum(1) + models.squares.sum(1))
        rows, counts, seen = rows[fit], models.counts[fit], window.appearances
        means = models.sums[fit] / counts[:, None]
        scatter = np.maximum(models.squares[fit].sum(1) - counts * (means**2).sum(1), 0)
        # The mean of someone whose embeddings vary more than most is worth less.
        strength = self._parameters.appearance.spread_strength
        variety = (scatter / window.scorer.model.within + strength) / (
            np.maximum(counts - 1, 0) + strength
        )
        # The cameras of one place give an embedding each, but they show one passage.
        histories = (self.histories[person] for person in models.people[fit].tolist())
        passages = [len(h.stays) if h.since == -np.inf else np.inf for h in histories]
        seen.means[rows], seen.cameras[rows] = means, 0
        seen.passages[rows] = np.minimum(counts, passages) / np.maximum(variety, 1)
        seen.samples[rows] = np.maximum(seen.samples[rows], 1)
        window.rows["embedding_count"][rows] = counts
        return rows

    def forget(self, since: float) -> None:
        """Drop those not seen since a time, and the longest unseen if there are too many."""
        window = self._window
        rows = np.fromiter(window.remembered.values(), np.int64, len(window.remembered))
        rows = rows[window.rows["after"][rows] == 0]
        old = window.rows["leave"]["time"][rows] < since
        old[: max(len(rows) - self._parameters.window.most_absent, 0)] = True
        for row in rows[old].tolist():
            person = int(window.rows["person"][row])
            del window.remembered[person], self.histories[person]
            window.release(row)

    def shift(self, seconds: float) -> None:
        for history in self.histories.values():
            history.since += seconds
            for end in "enter", "leave":
                history.stays[end]["time"] += seconds

    def _close(self, row: int) -> None:
        window, rows = self._window, self._window.rows
        person = int(rows["person"][row])
        del window.open[int(rows["passage"][row])], window.embeddings[row]
        excluded = window.travel.exclusive[rows["enter"]["camera"][row]]
        window.busy[row] = np.where(excluded, rows["leave"]["time"][row], -np.inf)
        rows["final"][row], rows["running"][row], rows["outlier"][row] = True, False, 0
        if earlier := window.remembered.pop(person, 0):
            rows["before"][row] = 0
            self._unite(row, earlier)
        window.remembered[person] = row

    def _unite(self, row: int, other: int) -> None:
        """Let one final row stand for another too, and free that one."""
        window, rows, seen = self._window, self._window.rows, self._window.appearances
        if rows["leave"]["time"][other] > rows["leave"]["time"][row]:
            for name in "enter", "leave", "absence":
                rows[name][row] = rows[name][other]
        window.busy[row] = np.maximum(window.busy[row], window.busy[other])
        counts = rows["embedding_count"]
        if (counts[other], seen.samples[other]) > (counts[row], seen.samples[row]):
            for column in (*seen, counts):
                column[row] = column[other]
        window.release(other)

    def _joined(self, one: History, other: History) -> History:
        stays = np.concatenate([one.stays, other.stays], dtype=STAY)
        stays = stays[np.argsort(stays["enter"]["time"], kind="stable")]
        dropped = max(len(stays) - self._parameters.merging.kept_passages, 0)
        since = stays["leave"]["time"][:dropped].max(initial=max(one.since, other.since))
        return History(stays[dropped:], float(since))
