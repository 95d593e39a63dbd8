"""Floor plans drawn in metres, as arrays of greys with the top row first."""

import numpy as np
from PIL import Image, ImageDraw

FREE, UNKNOWN, WALL = 254, 205, 0


class Sketch:
    def __init__(self, width, height, resolution=0.05):
        self.scale = 1 / resolution
        self.image = Image.new("L", (round(width * self.scale), round(height * self.scale)), UNKNOWN)
        self.pen = ImageDraw.Draw(self.image)

    def box(self, left, bottom, right, top, grey):
        x0, y0, x1, y1 = (round(value * self.scale) for value in (left, bottom, right, top))
        self.pen.rectangle((x0, y0, x1 - 1, y1 - 1), grey)
        return self

    def room(self, left, bottom, right, top):
        self.box(left - 0.1, bottom - 0.1, right + 0.1, top + 0.1, WALL)
        return self.box(left, bottom, right, top, FREE)

    def disc(self, x, y, radius, grey):
        self.pen.circle((x * self.scale, y * self.scale), radius * self.scale, grey)
        return self

    @property
    def greys(self):
        return np.array(self.image)[::-1]


def save(folder, greys, name="floor", image=None, **keys):
    """Write a ROS map. A key that is None is left out."""
    image = image or f"{name}.pgm"
    (greys if isinstance(greys, Image.Image) else Image.fromarray(greys)).save(folder / image)
    usual = {
        "resolution": 0.05,
        "origin": [0, 0, 0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    lines = [
        f"{key}: {value}\n" for key, value in {"image": image, **usual, **keys}.items() if value is not None
    ]
    (folder / f"{name}.yaml").write_text("".join(lines))
    return folder / f"{name}.yaml"


def hall(side=14, pillars=3):
    sketch = Sketch(side + 1, side + 1).room(0.5, 0.5, side + 0.5, side + 0.5)
    for x in np.linspace(0.5, side + 0.5, pillars + 2)[1:-1]:
        for y in np.linspace(0.5, side + 0.5, pillars + 2)[1:-1]:
            sketch.box(x - 0.2, y - 0.2, x + 0.2, y + 0.2, WALL)
    return sketch.greys


def offices(count=4, door=0.9, seed=0, resolution=0.05):
    """Rooms with a desk each, on both sides of a corridor."""
    rng, sketch = np.random.default_rng(seed), Sketch(4 * count + 1, 11, resolution)
    sketch.room(0.5, 4.7, 4 * count + 0.4, 6.3)
    for left in 0.5 + 4 * np.arange(count):
        for bottom, sill in ((0.6, 4.6), (6.4, 6.3)):
            sketch.room(left, bottom, left + 3.9, bottom + 4)
            at, x, y = (
                left + round(rng.uniform(0.2, 2.7), 1),
                left + rng.uniform(0, 2.2),
                bottom + rng.uniform(1, 2),
            )
            sketch.box(at, sill, at + door, sill + 0.1, FREE).box(x, y, x + 1.6, y + 0.8, WALL)
    return sketch.greys


def ring(width=1.2):
    """One long corridor round a block."""
    return (
        Sketch(26, 12)
        .room(0.5, 0.5, 25.5, 11.5)
        .box(0.5 + width, 0.5 + width, 25.5 - width, 11.5 - width, WALL)
        .greys
    )


def winding(width=0.8):
    sketch = Sketch(20, 8)
    for x in np.linspace(1, 19, 1000):
        sketch.disc(x, 4 + 2.8 * np.sin(x), width / 2, FREE)
    return sketch.greys


def maze(cells=7, pitch=1.3, seed=0):
    """A random tree of corridors, with a few loops."""
    rng, sketch = np.random.default_rng(seed), Sketch(cells * pitch + 1, cells * pitch + 1)
    part = {(x, y): (x, y) for x in range(cells) for y in range(cells)}
    doors = [(a, b) for a in part for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in part]
    for a, b in (doors[at] for at in rng.permutation(len(doors))):
        if part[a] != part[b] or rng.random() < 0.15:
            part = {cell: part[a] if own == part[b] else own for cell, own in part.items()}
            sketch.box(*(0.5 + pitch * np.array(a)), *(0.3 + pitch * (np.array(b) + 1)), FREE)
    return sketch.greys


def turned(greys, degrees):
    return np.array(Image.fromarray(greys).rotate(degrees, expand=True, fillcolor=UNKNOWN))


def as_scanned(greys, specks=0.0005, seed=0):
    """Ragged walls, specks on the floor and outside it, and fans of rays that leave through the walls."""
    rng, image = np.random.default_rng(seed), Image.fromarray(np.pad(greys, 60, constant_values=UNKNOWN))
    before = np.array(image)
    pen, walls = ImageDraw.Draw(image), np.argwhere(before == WALL)
    for y, x in walls[rng.choice(len(walls), 12)]:
        for angle in rng.uniform(0, 6.3) + np.arange(8) * 0.07:
            pen.line((x, y, x + 90 * np.cos(angle), y + 90 * np.sin(angle)), FREE)
    noisy, draws = np.where(before == UNKNOWN, np.array(image), before), rng.random(before.shape)
    beside = (np.roll(before, 1, 0) == WALL) | (np.roll(before, 1, 1) == WALL)
    noisy[(beside & (draws < 0.3)) | ((before == FREE) & (draws < specks))] = WALL
    noisy[((before == WALL) & (draws < 0.1)) | ((before == UNKNOWN) & (draws < 0.01))] = FREE
    return noisy
