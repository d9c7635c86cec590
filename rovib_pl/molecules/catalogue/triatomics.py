"""Water and hydrogen sulfide on published spectroscopic surfaces."""

import functools
from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.molecules.surfaces.chunks import chunked
from rovib_pl.molecules.surfaces.measures import bond, cosine
from rovib_pl.molecules.surfaces.polynomial import Polynomial

# In both tables, entry k of row (i, j) multiplies z^k (y1^i y2^j + y1^j y2^i), or z^k (y1 y2)^i
# when i = j. The y are Morse variables of the bonds and z = cos(theta) - cos(reference angle).
# fmt: off
_PJT2 = {
    (0, 0): [0.0, 0.0, 18902.44193433, 1893.99788146, 4096.73443772,
             -1959.60113289, 4484.15893388, 4044.55388819, -4771.45043545],
    (1, 0): [0.0, -6152.40141181, -2902.13912267, -5732.68460689, 953.88760833],
    (1, 1): [-1031.93055205, 6023.83435258],
    (2, 0): [42909.88869093, -2767.19197173, -3394.24705517],
    (2, 1): [-1146.49109522, 9884.41685141, 3040.34021836],
    (3, 0): [0.0, 124.23529382, -1282.50661226],
    (3, 1): [-422.03394198, -7238.09979404],
    (4, 0): [2040.96745268],
    (5, 0): [-4969.24544932],
    (6, 0): [8108.49652354],
    (7, 0): [90.0],
}
_AYT2 = {
    (0, 0): [0.0, 2.5298724728304, 19119.869561968, 1037.2456946123, 4747.3763424544,
             1791.450002966, 2049.652341338, -5461.701474687, -740.46834718425],
    (1, 0): [7.600144603465, -2633.7942369521, -4836.6811961179, -1361.0350468586, -981.84202293571,
             248.07517966824, -69.943515992635],
    (1, 1): [-346.41383728936, 3117.8979423415, 2914.4380025635, 61.294305063749, -1957.8362789532,
             1742.7705522754],
    (2, 0): [37146.64033508, -1271.1176182111, -5065.335793793, -2715.1696719548, 70.166633265091,
             291.4756012052],
    (2, 1): [-187.2621560986, -1109.714671423, 2611.9013667838, 5182.3676755422, -3364.6004327917],
    (2, 2): [103.75282984635, -6170.3073530707, -2973.6603824162, -1120.2273117182],
    (3, 0): [-1179.6148983875, 4804.7328722297, -4883.3736184025, -3906.8887749886,
             -383.23335633188],
    (3, 1): [-140.60018110572, 1004.9289144454, 2270.7809418082, 2644.1151817245],
    (3, 2): [287.08061338852, 23793.551966211, 1936.6049577246],
    (3, 3): [-3493.2314882947, 3817.5718811604],
    (4, 0): [2242.5353263397, 6785.2017509792, 859.23207392547, 3077.8367811357],
    (4, 1): [-1048.9708631647, -11327.987267957, -2635.3881747532],
    (4, 2): [376.68571305335, 8399.9500575225],
    (4, 3): [-5245.0951528119],
    (5, 0): [747.27382498639, -15953.549707091, -347.29416630406],
    (5, 1): [1489.0386471456, -5005.0684462558],
    (5, 2): [-2821.1904320344],
    (6, 0): [514.84402685677, -10580.696087439],
    (6, 1): [5378.2996209764],
    (7, 0): [-997.34750908249],
}
# fmt: on


@dataclass(frozen=True, eq=False)
class _Series:
    """A Morse-cosine series of a symmetric triatomic whose central atom comes first."""

    length: float
    angle: float
    steepness: float
    table: dict[tuple[int, int], list[float]]

    @functools.cached_property
    def polynomial(self) -> Polynomial:
        terms = {
            (*pair, k): coefficient
            for (i, j), row in self.table.items()
            for pair in ((i, j), (j, i))
            for k, coefficient in enumerate(row)
        }
        return Polynomial.from_terms(list(terms), list(terms.values()))

    @property
    def geometry(self) -> np.ndarray:
        x, z = self.length * np.sin(self.angle / 2), self.length * np.cos(self.angle / 2)
        return np.array([[0.0, 0.0, 0.0], [x, 0.0, z], [-x, 0.0, z]])

    def __call__(self, first: Array, second: Array, cos: Array) -> Array:
        xp = namespace(first)
        morse = [1 - xp.exp(-self.steepness * (r - self.length)) for r in (first, second)]
        return self.polynomial([*morse, cos - np.cos(self.angle)])


_WATER = _Series(0.95792059, np.radians(104.49964692), 2.226, _PJT2)
_H2S = _Series(1.3359007, np.radians(92.265883), 1.704, _AYT2)


def water() -> Molecule:
    """H2(16O) on the PJT2 surface, with the atomic masses that suit it.

    Polyansky, Jensen and Tennyson, J. Chem. Phys. 105, 6490 (1996); the short-range wall follows
    Choi and Light, J. Chem. Phys. 97, 7031 (1992).
    """
    masses = (15.99491461957, 1.00782503223, 1.00782503223)
    return Molecule("water", ("O", "H", "H"), masses, _WATER.geometry, chunked(_water_energy))


def h2s() -> Molecule:
    """H2(32S) on AYT2: Azzam, Tennyson, Yurchenko and Naumenko, MNRAS 460, 4063 (2016)."""
    masses = (31.9720707, 1.00782505, 1.00782505)
    return Molecule("h2s", ("S", "H", "H"), masses, _H2S.geometry, chunked(_h2s_energy))


def _water_energy(geometries: Array) -> Array:
    xp = namespace(geometries)
    first, second = bond(geometries, 0, 1), bond(geometries, 0, 2)
    cos = cosine(geometries, 1, 0, 2)
    # The wall is damped by a function of two Radau-like distances.
    upper, lower = np.sqrt(2) / 3 + 0.5, np.sqrt(2) / 3 - 0.5
    s1, s2 = (
        xp.sqrt((a * first) ** 2 + (b * second) ** 2 - 2 * a * b * first * second * cos)
        for a, b in ((upper, lower), (lower, upper))
    )
    damping = (1 - xp.tanh(0.05 * (s1 + s2) ** 2 / 2)) * (1 - xp.tanh(0.1 * (s1 - s2) ** 2 / 2))
    gap = damping * (bond(geometries, 1, 2) - 0.629720868)
    return _WATER(first, second, cos) + 50 * xp.exp(-22 * gap) + 10 * xp.exp(-13.5 * gap)


def _h2s_energy(geometries: Array) -> Array:
    xp = namespace(geometries)
    series = _H2S(bond(geometries, 0, 1), bond(geometries, 0, 2), cosine(geometries, 1, 0, 2))
    gap = bond(geometries, 1, 2)
    return series + 8e5 * xp.exp(-13 * gap) + 8e4 * xp.exp(-5.5 * gap**2)
