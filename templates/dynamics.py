"""A wave packet's motion and spectrum. Copy this file, and put in your own molecule and packet.

Run it with `python dynamics.py`. It draws dynamics.png. Times are in femtoseconds.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import find_peaks

import rovib_pl
from rovib_pl.simulation import Evolution, autocorrelation, narrow_walk

# 1. The design must be accurate for every level that the packet holds.
design = rovib_pl.estimate("co", levels=5)
walk = narrow_walk(design)

# 2. A packet is a vector on the grid points: here the bond, stretched by 0.05 angstrom.
bond = design.grid.bases[0].points
packet = np.exp(-0.5 * ((bond - 1.18) / 0.048) ** 2)

# 3. Lines are 33356 / (total time) cm^-1 wide, and come again every 33356 / interval.
signal = autocorrelation(walk, packet, interval=2.0, samples=60, error=1e-4)
energies = np.arange(0.0, 12000.0)
spectrum = signal.spectrum(energies)
for peak in find_peaks(spectrum, height=0.03)[0]:
    line, levels = energies[peak], design.reference.energies
    classical = levels[np.argmin(abs(levels - line))]
    print(f"line at {line:.0f} (classical {classical:.0f}) cm^-1, weight {spectrum[peak]:.3f}")

# 4. The cost at gate level needs no simulation, however long the time.
for time in (signal.times[-1], 1e6):
    evolution = Evolution(walk, time, error=1e-4)
    print(f"{time:g} fs: {evolution.steps} controlled steps, {evolution.t_count:.2e} T")

figure = Figure(figsize=(9, 3.5), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(signal.times, abs(signal.values))
left.set(xlabel="time (fs)", ylabel="|autocorrelation|")
right.plot(energies, spectrum)
right.set(xlabel="energy (cm$^{-1}$)", ylabel="weight")
figure.savefig("dynamics.png")
