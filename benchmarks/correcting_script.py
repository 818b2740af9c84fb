"""A scripted corrector that knows the truth, and has only the public edits. See correcting.py."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from napari_celltrack.correct.ranking import About
from napari_celltrack.correct.walk import NONE, past_of
from napari_celltrack.model.table import from_table

SLACK = 2  # frames by which the script, like the scorer, lets a track's ends be off


class Script:
    """Each method that returns True has made exactly one decision."""

    def __init__(self, result, truth, radius):
        self.fix, self.found, self.radius = result.correct, result._lineage, radius
        self.true = from_table(truth)
        self._pairs = {}
        # No edit gives a mother a third daughter, so that one stands alone.
        self.before = self.true["previous"].copy()
        for mother in np.flatnonzero(self.true.n_successors > 2):
            self.before[self.true.successors(mother)[2:]] = NONE

    def answer(self, doubt):
        """Accept, take the alternative, or make the first edit that the place needs."""
        if self.is_right(doubt.cell, doubt.about):
            self.fix.accept(doubt)
        elif self._alternative_is_right(doubt):
            self.fix.take_alternative(doubt)
        elif not self.mend_at(doubt.cell):
            self.fix.accept(doubt)

    def is_right(self, cell, about):
        point = self.point_of(cell)
        if about == About.ABSENCE:
            return not self._is_missed(cell)
        if about == About.WAY_OUT:
            return point != NONE and self._frames_left(point) <= SLACK
        return self._is_true_link(past_of(self.found, cell), cell)

    def mend_at(self, cell):
        """Make one edit at a cell's way in or out, if either is wrong."""
        point, earlier = self.point_of(cell), past_of(self.found, cell)
        if not self.found["kept"][cell]:
            return False
        if point != NONE:
            return any(map(self.mend, [point, *self._after(point)])) or self.mend_end(point)
        track = self.found.cells_of(self.found["track"][cell])
        if all(self.point_of(c) == NONE for c in track):
            self.fix.remove_track(cell)
            return True
        if earlier != NONE and (point := self.point_of(earlier)) != NONE:
            frames = self.found["frame"][cell] - self.found["frame"][earlier]
            ahead = self._descendants(point, frames)
            return any(map(self.mend, ahead)) or any(map(self.mend_end, [point, *ahead]))
        return False

    def mend(self, point):
        """Make one edit towards the way into a true point being right, unless it is."""
        cell, before = self.cell_of(point), self.before[point]
        if before == NONE:
            return self._mend_start(point, cell)
        earlier = self.cell_of(before)
        if earlier == NONE:
            return self.mend(before)
        wanted = [self.cell_of(p) for p in self._after(before)]
        followers = self.found.successors(earlier).tolist()
        if sorted(wanted) == followers:
            return False
        picks = [
            self._place(p) if c == NONE else c
            for p, c in zip(self._after(before), wanted, strict=True)
        ]
        strays = [c for c in followers if self.point_of(c) == NONE and self._is_next(earlier, c)]
        if strays and NONE in wanted and len(followers) == len(wanted):
            self.fix.move(strays[0], picks[wanted.index(NONE)][1:])
        elif len(followers) > 1:
            self.fix.remove_division(max(followers, key=lambda c: c in wanted))
        elif len(wanted) > 1:
            self.fix.add_division(earlier, *picks)
        elif cell != NONE and followers and self._is_swap(followers[0], cell):
            self.fix.swap(followers[0], cell)
        elif cell != NONE and self.found["track"][cell] == self.found["track"][earlier]:
            self.fix.end_track(earlier)
        else:
            self.fix.join(earlier, picks[0])
        return True

    def mend_end(self, point):
        cell = self.cell_of(point)
        if self._after(point) or cell == NONE or not self.found.n_successors[cell]:
            return False
        self.fix.end_track(cell)
        return True

    def wrong_points(self):
        """The true points at which a link in or out is not as it should be, in order of time."""
        cell = np.array([*map(self.cell_of, range(len(self.before))), NONE])
        followers = np.bincount(self.before + 1, minlength=len(cell))[1:]
        wrong = (cell[:-1] == NONE) | (self.found["previous"][cell[:-1]] != cell[self.before])
        miscounted = self.found.n_successors[cell[:-1]] != followers
        wrong |= miscounted | np.append(miscounted, False)[self.before]
        points = np.flatnonzero(wrong)
        return points[np.argsort(self.true["frame"][points], kind="stable")].tolist()

    def point_of(self, cell):
        return self._pairing(self.found["frame"][cell])[0].get(cell, NONE)

    def cell_of(self, point):
        return self._pairing(self.true["frame"][point])[1].get(point, NONE)

    def _mend_start(self, point, cell):
        if cell == NONE:
            self.fix.add_cell(self._place(point))
            return True
        earlier = self.found["previous"][cell]
        if earlier == NONE:
            return False
        sisters = [c for c in self.found.successors(earlier) if c != cell]
        if sisters:
            self.fix.remove_division(sisters[0])
        else:
            self.fix.end_track(earlier)
        return True

    def _alternative_is_right(self, doubt):
        gone = all(self.point_of(cell) == NONE for cell in doubt.change.dropped)
        return gone and all(self._is_true_link(*link) for link in doubt.change.instead)

    def _is_true_link(self, earlier, later):
        point = self._seen_as(later)
        if point == NONE:
            return False
        if earlier == NONE:
            return self._frames_since_start(point) <= SLACK
        while point != NONE and self.true["frame"][point] > self.found["frame"][earlier]:
            point = self.before[point]
        return point != NONE and point == self._seen_as(earlier)

    def _seen_as(self, cell):
        """The true point of a cell, or the one close to a rejected detection."""
        if self.found["kept"][cell]:
            return self.point_of(cell)
        points = self.true.cells_in(self.found["frame"][cell])
        distance = np.linalg.norm(self.true.positions(points) - self.found.positions(cell), axis=1)
        return points[distance.argmin()] if distance.min(initial=np.inf) < self.radius else NONE

    def _is_missed(self, rejected):
        point = self._seen_as(rejected)
        return point != NONE and self.cell_of(point) == NONE

    def _is_swap(self, one, other):
        earlier = self.found["previous"][other]
        same_frame = self.found["frame"][one] == self.found["frame"][other]
        return same_frame and earlier != NONE and self._is_true_link(earlier, one)

    def _is_next(self, earlier, later):
        return self.found["frame"][later] == self.found["frame"][earlier] + 1

    def _after(self, point):
        return [p for p in self.true.successors(point).tolist() if self.before[p] == point]

    def _descendants(self, point, frames):
        after = self._after(point) if frames else []
        return [*after, *(p for first in after for p in self._descendants(first, frames - 1))]

    def _frames_left(self, point):
        last = [point, *self._descendants(point, SLACK + 1)]
        return self.true["frame"][last].max() - self.true["frame"][point]

    def _frames_since_start(self, point):
        count = 0
        while count <= SLACK and (point := self.before[point]) != NONE:
            count += 1
        return count

    def _place(self, point):
        return (int(self.true["frame"][point]), *self.true.positions(point))

    def _pairing(self, frame):
        """A frame's cells and true points, paired as the scorer pairs them."""
        if self._pairs.get(frame, (None,))[0] != self.found.version:
            cells, points = self.found.cells_in(frame), self.true.cells_in(frame)
            distance = cdist(self.true.positions(points), self.found.positions(cells))
            a, b = linear_sum_assignment(distance.clip(max=self.radius))
            close = distance[a, b] < self.radius
            pairs = dict(zip(cells[b[close]].tolist(), points[a[close]].tolist(), strict=True))
            self._pairs[frame] = self.found.version, pairs, {p: c for c, p in pairs.items()}
        return self._pairs[frame][1:]
