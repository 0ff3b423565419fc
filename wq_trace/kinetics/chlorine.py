"""Coefficients of chlorine decay. Positive rates decay."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def diameter_law(diameter_m: Floats, kd: float, k0: float) -> Floats:
    """First-order rate per hour, k = exp(kD·D + k0), with kD per metre (Zhu et al., equation 29)."""
    return np.exp(np.minimum(kd * diameter_m + k0, 50.0))


def mass_transfer_m_s(
    velocity_m_s: Floats, diameter_m: Floats, length_m: Floats, viscosity_m2_s: float, diffusivity_m2_s: float
) -> Floats:
    """How fast chlorine reaches the wall, by EPANET's Sherwood correlations. No diffusivity means no limit."""
    if diffusivity_m2_s == 0:
        return np.full(np.shape(velocity_m_s), np.inf)
    reynolds = np.abs(velocity_m_s) * (diameter_m / viscosity_m2_s)
    schmidt = viscosity_m2_s / diffusivity_m2_s
    sherwood = 0.0149 * schmidt**0.333 * reynolds**0.88
    laminar = reynolds < 2300
    graetz = (reynolds * (schmidt * diameter_m / length_m))[laminar]
    sherwood[laminar] = 3.65 + 0.0668 * graetz / (1 + 0.04 * graetz**0.667)
    sherwood[reynolds < 1] = 2.0
    return sherwood * (diffusivity_m2_s / diameter_m)


def wall_from_roughness(factor: float, roughness: Floats, diameter: Floats, headloss: str) -> Floats:
    """EPANET's roughness correlation. `roughness` and `diameter` are the raw numbers of the network file."""
    if headloss == "H-W":
        return factor / roughness
    if headloss == "D-W":
        return factor / np.maximum(np.abs(np.log(roughness / diameter)), 1e-6)
    return factor * roughness
