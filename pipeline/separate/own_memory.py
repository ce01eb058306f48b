"""A shorter memory for the few items that change in a catalogue that is otherwise steady."""

import numpy as np

from pipeline.core.arrays import Floats

OWN_HALF_LIVES = np.array([np.inf, 32, 16, 8, 4, 2])  # weeks
DECISIVE_GAIN = 9.0  # of log-likelihood, far beyond what chance gives
MIN_LINES = 10


def own_half_lives(counts: Floats, exposure: Floats, dispersion: Floats) -> Floats:
    """The half-life that best foretold each item's next week; infinite without decisive gain."""
    fade = 0.5 ** (1 / OWN_HALF_LIVES[:, None])
    lines, days, score = np.zeros((3, len(OWN_HALF_LIVES), len(counts)))
    for came, observed in zip(counts.T.copy(), exposure.T.copy(), strict=True):
        # One line's worth of the long-run rate keeps a faded forecast above zero.
        wait = (days[0] + 1) / (lines[0] + 1)
        rate = (lines + 1) / (days + wait)
        score += came * np.log(rate) - rate * observed
        lines, days = fade * lines + came, fade * days + observed
    gain = (score.max(axis=0) - score[0]) / dispersion
    decisive = (gain > DECISIVE_GAIN) & (lines[0] >= MIN_LINES)
    return np.where(decisive, OWN_HALF_LIVES[score.argmax(axis=0)], np.inf)
