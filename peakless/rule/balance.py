"""The rule for one slot: who gives way to a limit or the peak, and who gets the room and the surplus."""

import math
from dataclasses import dataclass
from operator import gt, lt

import numpy as np

from peakless.model.arrays import NONE, Flags, Floats, Ints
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
    meter: Ints  # a device: its nearest meter
    no_grid_charging: Flags  # a device, like the next
    no_grid_feeding: Flags
    # By device, for stores that may not use the grid: an export limit whose clipped power they may take.
    clipping_row: dict[int, int]

    @staticmethod
    def of(
        jobs: int, is_store: Flags, from_grid: Flags, to_grid: Flags, clipping_row: Ints, meter: Ints
    ) -> "Kinds":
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
            clipping_row={
                jobs + tank: clipping_row.item(tank) for tank in (clipping_row != NONE).nonzero()[0].tolist()
            },
        )


class Balancer:
    """Settles slot after slot for one set of devices. The meters are the last rows of each room."""

    def __init__(self, claims: Claims, kinds: Kinds, aims: list[Aim]) -> None:
        self._claims = claims
        self._kinds = kinds
        self._loads = np.concatenate((kinds.jobs, kinds.heaters))
        self._drawing = np.concatenate((self._loads, kinds.stores))
        self._sun_only = kinds.no_grid_charging.nonzero()[0]
        self._site_only = kinds.no_grid_feeding.nonzero()[0]
        self._free_to_charge = self._drawing[~kinds.no_grid_charging[self._drawing]]
        self._free_to_feed = kinds.stores[~kinds.no_grid_feeding[kinds.stores]]
        self._zeros = np.zeros(len(claims.port))

        # The ends of ranges, each with a value a meter.
        self._no_low = [-math.inf] * len(aims)
        self._no_high = [math.inf] * len(aims)
        self._no_export = [-SLACK] * len(aims)
        self._no_import = [SLACK] * len(aims)
        self._peak = [aim.peak + SLACK for aim in aims]
        self._cover = [aim.cover + SLACK for aim in aims]
        self._store = [aim.store for aim in aims]
        self._use = [aim.use for aim in aims]
        self._spill = [aim.spill for aim in aims]
        self._meters = slice(-len(aims), None)

    def has_room(self, room: Room) -> bool:
        """Whether the room is within the limits and the peak."""
        room.limit_last(self._no_low, self._peak)
        return not room.is_passed()

    def settle(self, room: Room) -> None:
        """Moves the claims' powers, which the room counts. No limit ends up passed by more than at rest."""
        claims = self._claims
        start = claims.power.copy()
        keeps_switches = self._settle_from_start(room)
        if keeps_switches and not room.is_passed():
            return
        # Loads on single phases can block the moves that would mend a row, which they cannot from rest.
        first_try, first_excess = claims.power.copy(), room.excess().clip(0)
        self._set(room, np.maximum(claims.floor, 0))
        is_legal = keeps_switches and (first_excess <= room.excess().clip(0) + SLACK).all()
        self._settle_from_rest(room, np.maximum(start, claims.wish))
        if is_legal and first_excess.sum() <= room.excess().clip(0).sum() + SLACK:
            self._set(room, first_try)

    def lend(self, room: Room, jobs: Ints, lowest: Floats) -> None:
        """After `settle`: stores go down to `lowest`, as far as these jobs then get more of their wishes."""
        claims = self._claims
        stores = np.intersect1d(self._free_to_feed, self._free_to_charge)
        if stores.size and (claims.power < claims.wish)[jobs].any() and self.has_room(room):
            settled = claims.power.copy()
            room.limit_last(self._no_export, self._peak)
            room.take(claims, stores, np.maximum(lowest, claims.need), DOWN)
            room.take(claims, jobs, claims.wish)
            room.take(claims, stores, settled)
        room.limit_last(self._no_low, self._no_high)

    def _set(self, room: Room, power: Floats) -> None:
        room.add_all(self._claims.port, power - self._claims.power)
        self._claims.power[:] = power

    def _settle_from_start(self, room: Room) -> bool:
        """Says whether the grid switches are kept."""
        self._release_generation(room)
        self._keep_switches(room)
        self._give_way(room)
        room.limit_last(self._no_low, self._peak)
        room.take(self._claims, self._free_to_charge, self._claims.wish)
        self._cover_load(room)
        self._use_surplus(room)
        self._store_clipped_power(room)
        self._release_generation(room)
        self._keep_export_limits(room)
        keeps_switches = self._keep_switches(room)
        room.limit_last(self._no_low, self._no_high)
        return keeps_switches

    def _settle_from_rest(self, room: Room, wish: Floats) -> None:
        """The limits are mended before anything is given. Stores with a grid switch rest."""
        claims, generators = self._claims, self._kinds.generators
        room.mend(claims, generators, claims.most, UP)
        room.mend(claims, self._free_to_feed, claims.floor, DOWN)
        room.mend(claims, self._free_to_charge, claims.most, UP)
        for target, high in (claims.need, self._no_high), (wish, self._peak):
            room.limit_last(self._no_low, high)
            room.take(claims, self._free_to_charge, target)
            self._release_generation(room)
        room.limit_last(self._no_low, self._no_high)

    def _release_generation(self, room: Room) -> None:
        claims, generators = self._claims, self._kinds.generators
        if generators.size and np.count_nonzero(claims.power[generators[0] :]):
            room.limit_last([watts - SLACK for watts in self._spill], self._no_high)
            room.take(claims, generators, self._zeros, DOWN)

    def _give_way(self, room: Room) -> None:
        claims = self._claims
        if self.has_room(room):
            return
        room.mend(claims, self._kinds.generators, self._zeros, DOWN)
        self._feed(room, np.maximum(claims.need, np.minimum(claims.keep, 0)), self._peak)
        room.mend(claims, self._loads, claims.need, DOWN)
        self._feed(room, claims.need, self._peak)

        # From here on someone falls short, which only a limit justifies.
        room.limit_last(self._no_low, self._no_high)
        if room.is_passed():
            room.mend(claims, self._drawing, np.maximum(claims.floor, 0), DOWN, by_priority=True)
            self._feed(room, claims.floor, self._no_high)

    def _cover_load(self, room: Room) -> None:
        if any(map(gt, room.sums[self._meters], self._cover)):
            self._feed(room, self._claims.keep, self._cover)

    def _use_surplus(self, room: Room) -> None:
        claims, kinds, net = self._claims, self._kinds, room.sums[self._meters]
        if any(map(lt, net, self._store)) or any(map(lt, net, self._use)):
            self._take_up_to(room, self._store, kinds.stores, self._zeros)
            self._take_up_to(room, self._use, kinds.jobs, claims.most)
            self._take_up_to(room, self._store, kinds.stores, claims.most)
            self._take_up_to(room, self._use, kinds.heaters, claims.most)

    def _store_clipped_power(self, room: Room) -> None:
        claims, clipping = self._claims, self._kinds.clipping_row
        if not clipping:
            return
        room.limit_last(self._no_low, self._peak)
        curtailed, target = self._curtailed(room), claims.power.copy()
        for store, row in clipping.items():
            clipped = np.floor(room.low[row] + curtailed[row] - room.sums[row] + 2 * SLACK)
            watts = min(claims.power[store] + max(clipped, 0), claims.most[store])
            if watts > claims.power[store]:
                target[store] = watts if watts >= claims.least[store] else min(watts, 0)
                room.take(claims, np.array([store]), target)

    def _curtailed(self, room: Room) -> list[float]:
        """What curtailment adds to each row."""
        claims, generators = self._claims, self._kinds.generators
        return room.grid.sums(claims.port[generators], claims.power[generators]).real.tolist()

    def _keep_export_limits(self, room: Room) -> None:
        """And any other limit that more load keeps. Curtailment comes last, unless the peak is in the way."""
        claims, kinds = self._claims, self._kinds
        if not self.has_room(room):
            room.mend(claims, kinds.stores, self._zeros, UP)
            for devices in kinds.jobs, self._free_to_charge:
                room.mend(claims, devices, claims.most, UP)
            room.limit_last(self._no_low, self._no_high)
            room.mend(claims, kinds.generators, claims.most, UP)
            room.mend(claims, self._free_to_charge, claims.most, UP)
        self._take_up_to(room, self._spill, kinds.generators, claims.most)

    def _keep_switches(self, room: Room) -> bool:
        claims = self._claims
        if not (self._sun_only.size or self._site_only.size):
            return True
        room.limit_last(self._no_low, self._no_import)
        room.mend(claims, self._sun_only, self._zeros, DOWN)
        room.limit_last(self._no_export, self._no_high)
        room.mend(claims, self._site_only, self._zeros, UP)
        net = np.array(room.sums[self._meters])[self._kinds.meter]
        switched = np.where(claims.power > 0, self._kinds.no_grid_charging, self._kinds.no_grid_feeding)
        curtailed = self._curtailed(room) if self._kinds.clipping_row else []
        for store, row in self._kinds.clipping_row.items():
            if claims.power[store] > 0 and room.sums[row] - curtailed[row] <= room.low[row] + 2 * SLACK:
                switched[store] = False
        return not np.count_nonzero(switched & (claims.power * net > SLACK * np.abs(claims.power)))

    def _feed(self, room: Room, target: Floats, high: list[float]) -> None:
        """Lowers the stores as far as the limits and these ends of the meters' ranges need it."""
        claims, kinds = self._claims, self._kinds
        room.limit_last(self._no_low, high)
        if not self._site_only.size:
            room.mend(claims, kinds.stores, target, DOWN)
            return
        room.mend(claims, kinds.stores, np.where(kinds.no_grid_feeding, np.maximum(target, 0), target), DOWN)
        room.limit_last(self._no_export, high)
        room.mend(claims, self._site_only, target, DOWN)
        room.limit_last(self._no_low, high)

    def _take_up_to(self, room: Room, levels: list[float], devices: Ints, target: Floats) -> None:
        """Raises the devices while their meters are under these levels."""
        if devices.size and any(map(lt, room.sums[self._meters], levels)):
            net = room.sums[self._meters]
            room.limit_last(self._no_low, [max(pair) + SLACK for pair in zip(net, levels, strict=True)])
            room.take(self._claims, devices, target)
