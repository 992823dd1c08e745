"""The rule for one slot: who gives way to a limit or the peak, and who gets the room and the surplus."""

import math
from dataclasses import dataclass

import numpy as np

from peakless.model.arrays import Flags, Floats, Ints
from peakless.rule.claims import Claims
from peakless.rule.room import DOWN, SLACK, UP, Room


@dataclass(frozen=True)
class Aim:
    """Where to hold one meter's net load in a slot, in watts. The limits come first."""

    peak: float = math.inf  # above it, devices with time or energy to spare give way
    cover: float = math.inf  # above it, the stores cover the load
    store: float = -math.inf  # below it, the stores take the surplus
    use: float = -math.inf  # below it, jobs and heaters take the surplus
    spill: float = -math.inf  # below it, generation is curtailed, since it costs money


@dataclass(frozen=True)
class Kinds:
    """The positions in the claims of each kind of device."""

    jobs: Ints
    stores: Ints
    heaters: Ints
    generators: Ints
    meter: Ints  # a device: its nearest meter. The meters are the room's last rows.
    no_grid_charging: Flags  # a device, like the next
    no_grid_feeding: Flags

    @staticmethod
    def of(jobs: int, is_store: Flags, from_grid: Flags, to_grid: Flags, meter: Ints) -> "Kinds":
        """For so many jobs, then the tanks that these flags describe, and then generators."""
        tanks = slice(jobs, jobs + len(is_store))
        no_grid_charging, no_grid_feeding = np.zeros((2, len(meter)), bool)
        no_grid_charging[tanks] = ~from_grid
        no_grid_feeding[tanks] = ~to_grid
        return Kinds(
            jobs=np.arange(jobs),
            stores=jobs + np.flatnonzero(is_store),
            heaters=jobs + np.flatnonzero(~is_store),
            generators=np.arange(tanks.stop, len(meter)),
            meter=meter,
            no_grid_charging=no_grid_charging,
            no_grid_feeding=no_grid_feeding,
        )


class Balancer:
    """Settles slot after slot for one set of devices."""

    def __init__(self, claims: Claims, kinds: Kinds) -> None:
        self._claims = claims
        self._kinds = kinds
        self._loads = np.concatenate((kinds.jobs, kinds.heaters))
        self._drawing = np.concatenate((self._loads, kinds.stores))
        self._sun_only = np.flatnonzero(kinds.no_grid_charging)
        self._site_only = np.flatnonzero(kinds.no_grid_feeding)
        self._free_to_charge = self._drawing[~kinds.no_grid_charging[self._drawing]]
        self._free_to_feed = kinds.stores[~kinds.no_grid_feeding[kinds.stores]]
        self._zeros = np.zeros(len(claims.port))

    def settle(self, room: Room, aims: list[Aim]) -> bool:
        """Moves the claims' powers, which the room counts. Says whether the grid switches are kept."""
        self._room = room
        self._aims = aims
        self._meters = range(len(room.sums) - len(aims), len(room.sums))
        self._release_generation()
        self._keep_switches()
        self._give_way()
        self._fill()
        self._cover_load()
        self._use_surplus()
        self._release_generation()
        self._keep_export_limits()
        return self._keep_switches()

    def settle_from_rest(self, room: Room, aims: list[Aim]) -> None:
        """For a slot that `settle` left illegal. Stores with a grid switch rest, so this cannot fail."""
        claims, kinds = self._claims, self._kinds
        self._room = room
        self._aims = aims
        self._hold()
        needy = self._by_spare(self._free_to_charge)
        room.take(claims, needy, claims.need)
        room.mend(claims, self._free_to_feed, claims.floor, DOWN)
        room.take(claims, needy, claims.wish)
        room.mend(claims, needy, claims.most, UP)
        room.mend(claims, kinds.generators, claims.most, UP)

    def _give_way(self) -> None:
        claims, kinds, room = self._claims, self._kinds, self._room
        self._hold(high=[aim.peak for aim in self._aims])
        if not room.is_passed():
            return
        loads = self._by_spare(self._loads)[::-1]
        stores = self._by_spare(kinds.stores)[::-1]
        room.mend(claims, kinds.generators, self._zeros, DOWN)
        self._feed(stores, np.maximum(claims.need, np.minimum(claims.keep, 0)))
        room.mend(claims, loads, claims.need, DOWN)
        self._feed(stores, claims.need)

        # From here on someone falls short, which only a limit justifies.
        self._hold()
        if room.is_passed():
            drawing = self._drawing
            drawing = drawing[np.lexsort((-claims.spare[drawing], claims.priority[drawing]))]
            room.mend(claims, drawing, np.maximum(claims.floor, 0), DOWN)
            self._feed(stores, claims.floor)

    def _fill(self) -> None:
        self._hold(high=[aim.peak for aim in self._aims])
        self._room.take(self._claims, self._by_spare(self._free_to_charge), self._claims.wish)

    def _release_generation(self) -> None:
        claims, generators = self._claims, self._kinds.generators
        if generators.size and claims.power[generators].any():
            self._hold(low=[aim.spill for aim in self._aims])
            self._room.take(claims, generators, self._zeros, DOWN)

    def _cover_load(self) -> None:
        claims, kinds = self._claims, self._kinds
        if kinds.stores.size:
            self._hold(high=[aim.cover for aim in self._aims])
            self._feed(kinds.stores, claims.keep)

    def _use_surplus(self) -> None:
        claims, kinds = self._claims, self._kinds
        store = [aim.store for aim in self._aims]
        use = [aim.use for aim in self._aims]
        self._take_up_to(store, kinds.stores, self._zeros)
        self._take_up_to(use, kinds.jobs, claims.most)
        self._take_up_to(store, kinds.stores, claims.most)
        self._take_up_to(use, kinds.heaters, claims.most)

    def _keep_export_limits(self) -> None:
        """And any other limit that more load keeps. Curtailment comes last."""
        claims, kinds, room = self._claims, self._kinds, self._room
        self._hold(high=[aim.peak for aim in self._aims])
        if room.is_passed():
            room.mend(claims, self._site_only, self._zeros, UP)
            room.mend(claims, self._free_to_charge[::-1], claims.most, UP)
            self._hold()
            room.mend(claims, kinds.generators, claims.most, UP)
            room.mend(claims, self._free_to_charge[::-1], claims.most, UP)
        self._take_up_to([aim.spill for aim in self._aims], kinds.generators, claims.most)

    def _keep_switches(self) -> bool:
        claims, room = self._claims, self._room
        if not (self._sun_only.size or self._site_only.size):
            return True
        zeros = [0.0] * len(self._aims)
        self._hold(high=zeros)
        room.mend(claims, self._sun_only, self._zeros, DOWN)
        self._hold(low=zeros)
        room.mend(claims, self._site_only, self._zeros, UP)
        net = np.array(room.sums[self._meters.start :])[self._kinds.meter]
        charges_from_grid = self._kinds.no_grid_charging & (claims.power > 0) & (net > SLACK)
        feeds_grid = self._kinds.no_grid_feeding & (claims.power < 0) & (net < -SLACK)
        return not np.count_nonzero(charges_from_grid | feeds_grid)

    def _feed(self, stores: Ints, target: Floats) -> None:
        """Lowers the stores as far as the room needs it."""
        room = self._room
        if not self._site_only.size:
            room.mend(self._claims, stores, target, DOWN)
            return
        room.mend(
            self._claims, stores, np.where(self._kinds.no_grid_feeding, np.maximum(target, 0), target), DOWN
        )
        for row in self._meters:
            room.low[row] = -SLACK
        room.mend(self._claims, self._site_only, target, DOWN)
        for row in self._meters:
            room.low[row] = -math.inf

    def _take_up_to(self, levels: list[float], devices: Ints, target: Floats) -> None:
        """Raises the devices while their meters are under these levels."""
        sums = self._room.sums[self._meters.start :]
        if devices.size and any(net < level for net, level in zip(sums, levels, strict=True)):
            self._hold(high=[max(net, level) for net, level in zip(sums, levels, strict=True)])
            self._room.take(self._claims, self._by_spare(devices), target)

    def _hold(self, low: list[float] | None = None, high: list[float] | None = None) -> None:
        """Gives the meters a range, or takes it away."""
        for meter, row in enumerate(self._meters):
            self._room.limit(row, low[meter] if low else -math.inf, high[meter] if high else math.inf)

    def _by_spare(self, devices: Ints) -> Ints:
        """Those with the least to spare first."""
        return devices[self._claims.spare[devices].argsort(kind="stable")]
