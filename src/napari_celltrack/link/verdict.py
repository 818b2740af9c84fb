"""What the linker has decided about each detection, and what else it might have decided."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from napari_celltrack.link.detections import FOLLOWED, NONE, Detections, Look, rows_among
from napari_celltrack.link.exchanges import admit_exchanges
from napari_celltrack.link.history import History
from napari_celltrack.link.hypotheses import Values
from napari_celltrack.link.inference import Inference
from napari_celltrack.link.rates import gather_clues
from napari_celltrack.link.solve import solve
from napari_celltrack.link.suspects import doubt_divisions
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.numbering import roots

NEGLIGIBLE = 1e-4  # pairs that are less likely are forgotten

PAIR = np.dtype([("source", np.int64), ("target", np.int64), ("p", np.float32)])
DECISION = np.dtype([("kept", bool), ("previous", np.int64), ("delay", np.int32)])
ODDS = np.dtype(
    [(name, np.float32) for name in ("real", "start", "end", "division", "youth")]
    + [("leaving", bool)]
)


@dataclass
class Verdict:
    """Records for each detection, and for each pair that may be linked.

    Attributes
    ----------
    decision
        Whether it is a cell, the row that it follows, and for a daughter, the frames for which
        her mother went on unseen.
    odds
        The probabilities that it is real, starts a track, ends one and divides; its
        `history.youth`; and whether an end here would be a departure.
    pairs
        With the probability that the target follows the source.
    proven
        False if the solver met its limit.
    """

    decision: Array
    odds: Array
    pairs: Array
    proven: bool = True

    @classmethod
    def blank(cls, n: int) -> "Verdict":
        decision = np.zeros(n, DECISION)
        decision["previous"] = NONE
        return cls(decision, np.zeros(n, ODDS), np.empty(0, PAIR))

    @classmethod
    def of(cls, window: Window, inference: Inference, bias: Array | float = 0.0) -> "Verdict":
        """Decide. The `bias` of each pair counts in the decision, but not in the probabilities."""
        h, beliefs, weights = inference.hypotheses, inference.beliefs, inference.hypotheses.weights
        bias = np.broadcast_to(bias, h.source.shape)
        link, division = weights.link + bias, weights.division + bias[h.sisters].sum(axis=1)
        scores = Values(weights.false, weights.start, weights.end, link, division)
        chosen, proven = solve(h, beliefs, scores)

        verdict = cls.blank(len(window))
        decision, odds = verdict.decision, verdict.odds
        decision["kept"] = ~chosen.false
        decision["previous"][h.target[chosen.link]] = h.source[chosen.link]
        decision["previous"][h.daughters[chosen.division]] = h.mother[chosen.division, None]
        decision["delay"][h.daughters[chosen.division]] = h.delay[chosen.division, None]
        beliefs = admit_exchanges(h, beliefs, chosen)
        if window.masks is not None:
            beliefs = doubt_divisions(window, inference, beliefs, decision["previous"])
        odds["real"], odds["start"], odds["end"] = 1 - beliefs.false, beliefs.start, beliefs.end
        odds["division"], odds["youth"] = h.total(h.mother, beliefs.division), inference.youth
        clues = gather_clues(window, History.blank(window))
        odds["leaving"] = inference.estimates.rates.leaving(clues)
        follows = h.follows(beliefs)
        pairs = np.rec.fromarrays([h.source, h.target, follows], dtype=PAIR)
        return cls(decision, odds, np.asarray(pairs[follows > NEGLIGIBLE]), proven)

    def take(self, rows: Array) -> "Verdict":
        """The decisions and odds of these rising rows."""
        decision = self.decision[rows]
        decision["previous"] = rows_among(rows, decision["previous"])
        return Verdict(decision, self.odds[rows], np.empty(0, PAIR))

    def adopt(self, part: "Verdict", rows: Array, decided: Array, believed: Array) -> Array:
        """Take over some decisions and odds of a verdict on these rows, and return its pairs."""
        decision = part.decision[decided]
        decision["previous"] = np.where(decision["previous"] < 0, NONE, rows[decision["previous"]])
        self.decision[rows[decided]] = decision
        self.odds[rows[believed]] = part.odds[believed]
        self.proven &= part.proven
        pairs = part.pairs[believed[part.pairs["target"]]]
        pairs["source"], pairs["target"] = rows[pairs["source"]], rows[pairs["target"]]
        return pairs

    def drop_strays(self, detections: Detections, frames: range, shortest: int) -> None:
        """Reject families that are too short, or that the detector doubts on the whole.

        Dirt is as easy to follow as a cell, so links alone cannot tell them apart. A short family
        is spared if the border or the movie's ends may have cut it short.
        """
        family = roots(self.decision["previous"])
        cut_short = self.odds["leaving"] | np.isin(detections.frame, [frames[0], frames[-1]])
        short = (np.bincount(family) < shortest) & (np.bincount(family, cut_short) == 0)
        odds = np.nan_to_num(detections.looks[:, Look.CELL]) + FOLLOWED
        odds = np.bincount(family, odds) / np.bincount(family).clip(1)
        stray = (short | (odds < 0)) & (np.bincount(family, detections.real > 0) == 0)
        stray = stray[family] & self.decision["kept"]
        self.decision[stray] = (False, NONE, 0)
        for name in ("real", "start", "end", "division"):
            self.odds[name][stray] *= expit(odds[family[stray]].clip(max=0))
