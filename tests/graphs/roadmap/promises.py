"""What a roadmap promises, measured by brute force on the pixels, with none of the product's code."""

import networkx as nx
import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage, sparse
from scipy.spatial import KDTree


class Survey:
    """`free` has its top row first. Lengths are cells until a result is given."""

    def __init__(self, graph, free, resolution=0.05, origin=(0, 0, 0), radius=0.25):
        self.graph, self.cell, self.free = graph, resolution, np.pad(free[::-1], 1)
        turn = np.exp(-1j * origin[2]) / resolution
        self.at = {
            name: complex(x - origin[0], y - origin[1]) * turn + 1 + 1j
            for name, (x, y, _) in graph.positions.items()
        }
        self.lanes = [(a, b) for a, b in graph.edges if a < b]
        # From centre to centre, so this robot is a little slimmer than the true one.
        self.radius = radius / resolution
        parts = ndimage.label(
            ndimage.distance_transform_edt(self.free) >= self.radius + 0.45, np.ones((3, 3))
        )[0]
        own = np.bincount([parts[int(at.imag), int(at.real)] for at in self.at.values()])[1:].argmax() + 1
        self.standing = parts == own
        self.floor = self.free & (ndimage.distance_transform_edt(~self.standing) <= self.radius)
        self.area = self.floor.sum() * resolution**2

    def clearance(self):
        """The least distance from any lane to any blocked square, in metres."""
        rim = np.argwhere(~self.free & ndimage.binary_dilation(self.free, np.ones((3, 3))))[:, ::-1] + 0.5
        along = np.concatenate(
            [
                np.linspace(self.at[a], self.at[b], int(4 * abs(self.at[a] - self.at[b])) + 2)
                for a, b in self.lanes
            ]
        )
        points = np.column_stack([along.real, along.imag])
        gaps = (np.abs(rim[KDTree(rim).query(points, 6)[1]] - points[:, None]) - 0.5).clip(min=0)
        return np.hypot(gaps[..., 0], gaps[..., 1]).min() * self.cell

    def crossings(self):
        a, b = (np.array([self.at[lane[end]] for lane in self.lanes]) for end in (0, 1))
        sides = [((end - a[:, None]) * (b - a).conj()[:, None]).imag for end in (a, b)]
        straddles = sides[0] * sides[1] < -1e-6
        return int((straddles & straddles.T).sum()) // 2

    def narrowest_pass(self):
        """The least distance from a vertex to a lane that does not end there, in metres."""
        least, names, spots = np.inf, np.array(list(self.at)), np.array(list(self.at.values()))
        for a, b in self.lanes:
            seen = (spots[(names != a) & (names != b)] - self.at[a]) / (way := self.at[b] - self.at[a])
            least = np.abs((seen - seen.real.clip(0, 1)) * way).min(initial=least)
        return least * self.cell

    def lost_loops(self, least_cells=3):
        """How many obstacles that a robot can circle share their face with another, or with the outside."""
        image = Image.new("1", self.free.shape[::-1])
        for a, b in self.lanes:
            ImageDraw.Draw(image).line([(int(self.at[v].real), int(self.at[v].imag)) for v in (a, b)], 1)
        faces = ndimage.label(~np.array(image))[0]
        holes = ndimage.label(~self.standing, np.ones((3, 3)))[0] * ~self.free
        pieces = ndimage.label(~self.free, np.ones((3, 3)))[0]
        holes *= np.bincount(pieces.ravel())[pieces] >= least_cells
        numbers, first = np.unique(holes, return_index=True)
        found = faces.ravel()[first[numbers > 0]]
        return len(found) - len(set(found))

    def in_sight(self, sight=3.0):
        """The lesser of the shares seen of the floor, and of where the robot's centre can be."""
        y, x = np.nonzero(self.floor)
        cells, seen = x + 0.5 + 1j * (y + 0.5), np.zeros(len(x), dtype=bool)
        for target in self.graph.targets:
            near = np.flatnonzero(~seen & (np.abs(cells - self.at[target]) <= sight / self.cell))
            for share in np.linspace(0, 1, int(2 * min(sight / self.cell, sum(self.free.shape)))):
                on = self.at[target] + share * (cells[near] - self.at[target])
                near = near[self.free[on.imag.astype(int), on.real.astype(int)]]
            seen[near] = True
        return min(seen.mean(), seen[self.standing[y, x]].mean())

    def detour(self, most_sources=12):
        """The mean ratio of the way between targets to that from cell to cell, diagonals included."""
        number = np.where(self.standing, np.cumsum(self.standing).reshape(self.standing.shape) - 1, -1)
        y, x = np.nonzero(self.standing)
        steps = []
        for up, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
            other = number[y + up, x + right]
            steps.append((np.full(len(x), np.hypot(up, right)), np.arange(len(x)), other))
        lengths, tails, heads = map(np.concatenate, zip(*steps, strict=True))
        grid = sparse.csr_array(
            (lengths[heads >= 0], (tails[heads >= 0], heads[heads >= 0])), (len(x), len(x))
        )
        targets = list(self.graph.targets)
        cell = {name: int(np.abs(x + 0.5 + 1j * (y + 0.5) - self.at[name]).argmin()) for name in targets}
        roadmap = nx.Graph((a, b, {"weight": abs(self.at[a] - self.at[b])}) for a, b in self.lanes)
        ratios = []
        for source in targets[:: -(-len(targets) // most_sources)]:
            on_grid = sparse.csgraph.dijkstra(grid, directed=False, indices=cell[source])
            on_lanes = nx.single_source_dijkstra_path_length(roadmap, source)
            ratios += [on_lanes[name] / on_grid[cell[name]] for name in targets if name != source]
        return np.mean(ratios) if ratios else 1.0
