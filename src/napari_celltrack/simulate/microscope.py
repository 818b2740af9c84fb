"""Pictures of the cells. They imitate what each kind of microscope shows, not its physics."""

import numpy as np
from scipy import ndimage

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import State
from napari_celltrack.settings.simulation import Look
from napari_celltrack.simulate import texture
from napari_celltrack.simulate.culture import Culture
from napari_celltrack.simulate.debris import draw_debris
from napari_celltrack.simulate.shapes import Cover
from napari_celltrack.simulate.style import Optics

GREY = 105  # of the background in transmitted light, out of 255
GREY_NOISE = 1.3
DARK, NUCLEUS = 100, 600  # camera counts of the background, and that a typical nucleus adds
BRIGHTNESS_SPREAD = 0.55  # of the logarithm: the brightest nucleus has nine times the dimmest's
SHARPEST = 0.55  # px: no lens is sharper, and it smooths the outlines' steps


def pixel_type(look: Look) -> np.dtype:
    return np.dtype(np.uint16 if look == "fluorescence" else np.uint8)


class Microscope:
    """Films one culture. The light and the debris stay the same from frame to frame."""

    def __init__(self, culture: Culture, optics: Optics, rng: np.random.Generator) -> None:
        self.culture, self.optics, self.rng = culture, optics, rng
        self.settings = settings = culture.settings
        plane = settings.shape[-2:]
        lamp = texture.clouds(plane, max(*plane, 30 * settings.radius), rng)
        self.light = np.exp(optics.uneven_light * (lamp - lamp.mean()))
        self.debris = draw_debris(plane, settings.radius, settings.debris, rng)
        if len(settings.shape) == 3:  # debris lies on the bottom of the dish
            height = np.arange(settings.shape[0]) * settings.voxel_depth / settings.radius
            self.debris = self.debris * np.exp(-4 * height**2, dtype=np.float32)[:, None, None]

    def picture(self, cover: Cover) -> Array:
        """One frame, as the camera counts it."""
        look = self.settings.look
        noise = self.settings.noise * self.rng.standard_normal(cover.shape, np.float32)
        if look == "fluorescence":
            glow = self._focus(self._nuclei(cover) + 0.3 * self.debris.clip(min=0))
            counts = self.light * (DARK + NUCLEUS * glow)
            counts += np.sqrt(counts) * noise
        else:
            draw = {"phase": self._phase, "bright": self._bright, "ring": self._rings}[look]
            relative = self._focus(1 + draw(cover) + self.debris)
            counts = GREY * self.light * relative.clip(min=0.05) + GREY_NOISE * noise
        return counts.round().clip(0, np.iinfo(pixel_type(look)).max).astype(pixel_type(look))

    def _phase(self, cover: Cover) -> Array:
        """Thick parts are dark. The phase ring takes their blurred image away, which leaves a
        halo outside and shade-off inside. The thickest, such as rounded cells, turn bright.
        """
        optics, roundness = self.optics, self.culture.roundness[cover.cell]
        body = self._body(cover) * (1 + 2 * roundness)
        reversed_ = _step(body - optics.reversal, 0.12) * (1 + 0.25 * self._grain(cover, 0.3))
        spread = 1 - roundness**2
        thickness = cover.image(spread * (body + self._details(cover, body)) * (1 - reversed_ / 2))
        near = self._blur(thickness, optics.halo_width)
        blurred = 0.65 * near + 0.35 * self._blur(near, 2 * optics.halo_width)
        shift = optics.contrast * (optics.shade_off * blurred - thickness)
        seen = np.where(shift < 0, np.expm1(shift), optics.halo * shift)
        glow = cover.image(0.4 * spread * reversed_ + (1 - spread) * self._rounded_glow(cover))
        aura = optics.aura * self._blur(glow.clip(min=0), optics.aura_width)
        return seen + optics.glow * (glow + aura)

    def _body(self, cover: Cover) -> Array:
        """The thickness of the mound round the nucleus. A cell that spreads less is thicker."""
        optics, cells = self.optics, self.culture.cells
        depth = cover.depth - optics.seam * cover.overlap
        along, across = cover.local
        mound = np.exp(-(along**2 / 2 + across**2) / optics.mound**2)
        height = optics.body * (0.6 + 0.8 * cells["traits"][:, 0]) / cells["size"] ** 1.5
        return height[cover.cell] * np.sqrt(depth.clip(0, 0.6) / 0.6) * (0.15 + 0.85 * mound)

    def _details(self, cover: Cover, body: Array) -> Array:
        """What the flat margin, the nucleus and the organelles add to the body's thickness."""
        optics, traits = self.optics, self.culture.cells["traits"][cover.cell]
        depth = cover.depth - optics.seam * cover.overlap
        along, across = cover.local
        from_nucleus = np.hypot(along / 0.52, across / 0.38)
        nucleus = _step(1 - from_nucleus, 0.08) * _step(depth - 0.1, 0.05)
        spots = self._grain(cover, 0.22)
        vacuoles = _step(-spots - 2.8 + 1.3 * traits[:, 2], 0.15) * (1 - nucleus) * body
        # Ruffles are the dark folds of the advancing edge, far from the nucleus.
        edge = np.exp(-((cover.depth / 0.16) ** 2)) * _step(from_nucleus - 2.3, 0.3)
        ruffles = edge * _step(self._grain(cover, 0.5) + 0.7 * np.sign(along) - 0.5, 0.4)
        return (
            optics.lamella * _step(depth, 0.03)
            + nucleus * (optics.nucleus + optics.nucleoli * _step(spots - 1.0, 0.2))
            + optics.granules * self._grain(cover, 0.12) * (0.3 + body) * (1 - 0.6 * nucleus)
            - 2 * optics.vacuoles * vacuoles
            + 2 * optics.ruffles * ruffles * traits[:, 1]
        )

    def _rounded_glow(self, cover: Cover) -> Array:
        """A bright rim, round a middle that may be anything from dark to as bright."""
        culture, depth = self.culture, cover.depth - cover.overlap
        traits = culture.cells["traits"][cover.cell]
        dying = (culture.states == State.DYING)[cover.cell]
        middle = _step(depth - 0.15 - 0.3 * traits[:, 2], 0.07)
        inside = 1.5 * traits[:, 3] - 0.8 + (0.15 + 0.3 * dying) * self._grain(cover, 0.28)
        return 1 - middle + middle * inside

    def _bright(self, cover: Cover) -> Array:
        """At low magnification a whole cell is narrower than the halo, and shows light."""
        brightness = np.exp(0.12 * self.culture.cells["brightness"]) + 0.6 * self.culture.roundness
        body = 0.15 + (cover.depth - 0.8 * cover.overlap).clip(0, 0.6) / 0.6
        glow = cover.image(brightness[cover.cell] * body * (1 + 0.1 * self._grain(cover, 0.4)))
        return glow - 0.3 * self._blur(glow, 0.7)

    def _rings(self, cover: Cover) -> Array:
        brightness = np.exp(0.12 * self.culture.cells["brightness"])[cover.cell]
        middle = _step(cover.depth - 0.33, 0.06)
        rim = 0.75 * (1 + 0.12 * self._grain(cover, 0.8))
        return cover.image(brightness * ((1 - middle) * rim - 0.4 * middle))

    def _nuclei(self, cover: Cover) -> Array:
        """Mottled chromatin with dark nucleoli. Condensed, it is smaller and brighter."""
        culture = self.culture
        brightness = np.exp(BRIGHTNESS_SPREAD * culture.cells["brightness"])
        brightness *= 1 + 0.9 * culture.roundness
        mottling = (0.1 + 0.2 * (culture.states == State.DYING))[cover.cell]
        chromatin = np.exp(mottling * self._grain(cover, 0.22))
        nucleoli = _step(self._grain(cover, 0.45) - 1.3, 0.2) * _step(cover.depth - 0.25, 0.05)
        nucleoli *= 1 - culture.roundness[cover.cell]
        body = 0.6 + 0.4 * np.sqrt((cover.depth - cover.overlap).clip(0, 0.4) / 0.4)
        glow = cover.image(brightness[cover.cell] * body * chromatin * (1 - 0.45 * nucleoli))
        return glow + 0.06 * self._blur(glow, 0.6)  # haze from out of focus

    def _grain(self, cover: Cover, size: float) -> Array:
        """A pattern that moves and turns with each cell."""
        origin = self.culture.cells["pattern"][cover.cell].T + size
        return texture.sample(cover.local, origin, size)

    def _blur(self, image: Array, radii: float) -> Array:
        return ndimage.gaussian_filter(
            image, radii * self.settings.radius / self.culture.spacing, truncate=3
        )

    def _focus(self, image: Array) -> Array:
        sigma = max(self.optics.blur * self.settings.radius, SHARPEST)
        in_depth = 3 * sigma / self.settings.voxel_depth  # a lens is less sharp along its axis
        return ndimage.gaussian_filter(image, [in_depth, sigma, sigma][-image.ndim :])


def _step(x: Array, width: float) -> Array:
    """Rises smoothly from 0 to 1 where `x` passes 0."""
    return 0.5 + 0.5 * np.tanh(x / (2 * width))
