"""How long a departure from the usual lasts, by least squares on the history's own departures."""

import numpy as np

from peakless.model.arrays import Floats, Ints

WINDOW_MINUTES = (1, 120, 1440)  # the latest departure is measured over each, and over at least a cell
HOURS_WINDOW, DAY_WINDOW = 1, 2
LEAD_MINUTES = (1, 30, 60, 120, 240, 480, 960, 1440, 2880)  # fitted at each, and interpolated between
FORGOTTEN_MINUTES = 7 * 1440  # by then a departure says nothing
FAINT = 0.5  # of the mean spread. A departure counts less where little varies, as at night or at dawn.
RIDGE = 0.02  # of the weight of all samples; it keeps the factors small where the history is short


def recent_departures(departure: Floats, spread: Floats, cell_minutes: int) -> Floats:
    """[series, window, past cell]: the departure in spreads over each window that ends with that cell.

    Both arguments are [series, past cell], with 0 in a gap.
    """
    sums = np.cumsum([departure, spread], axis=2, dtype=np.float64)
    faint = FAINT * spread.mean(axis=1, keepdims=True) + 1e-9
    recent = np.empty((len(departure), len(WINDOW_MINUTES), departure.shape[1]), departure.dtype)
    for row, minutes in enumerate(WINDOW_MINUTES):
        cells = max(minutes // cell_minutes, 1)
        within = sums.copy()
        within[..., cells:] -= sums[..., :-cells]
        recent[:, row] = within[0] / (within[1] + cells * faint)
    return recent


def lasting_shares(
    departure: Floats, spread: Floats, recent: Floats, cell_minutes: int, ahead: int
) -> Floats:
    """[series, window, cell ahead]: how much of each recent departure is still there by then."""
    leads: Ints = np.unique(np.maximum(np.array(LEAD_MINUTES) // cell_minutes, 1))
    count, windows, _ = recent.shape
    ridge = (RIDGE * spread.sum(axis=1) + 1e-9)[:, None, None] * np.eye(windows)
    squares = np.empty((count, len(leads), windows, windows))
    products = np.empty((count, len(leads), windows, 1))
    for row, lead in enumerate(leads.tolist()):
        before = recent[:, :, :-lead]
        squares[:, row] = (before * spread[:, None, lead:]) @ before.transpose(0, 2, 1) + ridge
        products[:, row] = before @ departure[:, lead:, None]
    fitted = np.linalg.solve(squares, products)[..., 0].transpose(0, 2, 1)
    knots = np.append(leads, FORGOTTEN_MINUTES // cell_minutes)
    between = [np.interp(np.arange(1, ahead + 1), knots, unit) for unit in np.eye(len(knots))[:-1]]
    return (fitted @ np.array(between)).astype(departure.dtype)
