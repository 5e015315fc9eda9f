import numpy as np

from camweave.stages.unmix.people.memory import ColourMemory
from camweave.stages.unmix.pixels.words import WORDS

PLAIN = np.eye(3, WORDS)  # three people, each of one word


def test_earlier_counts_fade_by_the_retention():
    memory, track = ColourMemory(5), np.array([7])
    memory.learn(track, PLAIN[:1], 0.5)
    memory.learn(track, PLAIN[1:2], 0.5)
    assert memory.appearances(track)[0, :3].tolist() == [0.5, 1, 0]


def test_a_full_memory_forgets_whoever_was_seen_longest_ago():
    memory = ColourMemory(2)
    for track in (1, 2, 1, 3):
        memory.learn(np.array([track]), PLAIN[[track - 1]], 0.5)
    assert memory.match(PLAIN, 0.1).tolist() == [1, 0, 3]


def test_of_two_look_alikes_only_the_closer_takes_the_id():
    memory = ColourMemory(5)
    memory.learn(np.array([7]), PLAIN[:1], 0.5)
    assert memory.match(np.array([PLAIN[0] + 0.05 * PLAIN[1], PLAIN[0]]), 0.1).tolist() == [0, 7]
