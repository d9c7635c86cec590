"""Reference levels of the built-in molecules, in cm^-1 on each surface's own zero, by J.

They are not this library's output. They come from an independent variational calculation on the
same surfaces and masses, converged to 1e-3 or better, which for water and H2S agrees with DVR3D
(Tennyson et al., Comput. Phys. Commun. 163, 85 (2004)). The surfaces are cited in
rovib_pl/molecules/catalogue/.
"""

LEVELS = {
    ("water", 0): [
        *(4634.766, 6229.424, 7786.260, 8291.877, 8390.596),
        *(9301.605, 9869.692, 9966.128, 10767.856, 11409.943),
    ],
    ("water", 1): [4658.557, 4671.906, 4677.138, 6253.233, 6269.662, 6275.197],
    ("h2s", 0): [
        *(3291.160, 4473.730, 5645.068, 5905.555, 5919.624),
        *(6804.865, 7070.350, 7080.430, 7952.766, 8223.849),
    ],
    ("h2s", 1): [3304.907, 3306.251, 3310.536, 4487.622, 4489.120, 4493.674],
    ("co", 0): [1081.776, 3225.048, 5341.839, 7432.216, 9496.247, 11534.000],
    ("co", 10): [1293.180],
}
