"""A case's load channels as a schedule of unit loads."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fe_fatigue.analysis.duty import lay_out
from fe_fatigue.analysis.histories import read_channel
from fe_fatigue.analysis.prepared import Prepared
from fe_fatigue.errors import InputError, blaming, note, warn
from fe_fatigue.fatigue.notch import dominant_stress
from fe_fatigue.fatigue.rainflow import rainflow, reversals
from fe_fatigue.fem.schedule import Schedule
from fe_fatigue.io.case import Case
from fe_fatigue.io.settings.load import REVERSED, UNITS, Channel, Event
from fe_fatigue.tensors import Floats, Ints

#: A spin's parabola is followed in this many chords from rest to top speed, which miss it by 0.4 %.
_CHORDS = 8
#: A bend within this share of a leg from its end is that corner.
_TOUCH = 1e-9
#: An acceleration below this many g harms no part, and was probably meant in another unit.
_FAINT = 0.1
#: A second cycle in a wave is counted from this share of the range, where at a slope of 3 it adds 1.6 %.
_INNER = 0.25
#: How many nodes are searched for one, among those with this share of the highest stress.
_PROBES, _HOT = 40, 0.5


def _history(case: Case, name: str, channel: Channel) -> Floats:
    if isinstance(channel.history, str):
        return read_channel(case, name, channel)
    if channel.history is not None:
        return channel.scale * np.array(channel.history)
    if channel.ratio != 1:
        raise InputError(
            f"the load '{name}' is a wave, and another is a history. Make it a history, or steady (ratio = "
            "1)."
        )
    return np.array([channel.max])


def schedule_of(case: Case) -> Schedule:
    """The weights of the part's unit loads through time.

    They are the channels' values, but that a spin's is squared, and that a bearing load's negative values
    weigh a unit load of their own, named with `REVERSED`.
    """
    schedule = _duty_cycle(case) if case.load.events else _together(case, case.load.applied)
    _doubt_accelerations(case, schedule)
    schedule = _with_bends(case, schedule)
    weights: dict[str, Floats] = {}
    for name, values in zip(schedule.channels, schedule.corners.T, strict=True):
        if _is(case, name, "bearing") and values.min() < 0:
            weights |= {name: np.maximum(values, 0)} if values.max() > 0 else {}
            weights[name + REVERSED] = np.maximum(-values, 0)
        else:
            weights[name] = values**2 if _is(case, name, "spin") else values
    return replace(schedule, channels=tuple(weights), corners=np.column_stack(list(weights.values())))


def _is(case: Case, name: str, action: str) -> bool:
    return getattr(case.load.defined.get(name), action, None) is not None


def _together(case: Case, channels: Mapping[str, Channel]) -> Schedule:
    if all(channel.history is None for channel in channels.values()):
        waves = {
            name: (c.max or 0.0, (c.max or 0.0) * (c.ratio or 0.0), c.phase) for name, c in channels.items()
        }
        return Schedule.waves(waves, max(case.load.increments or 0, 16))
    histories = {name: _history(case, name, channel) for name, channel in channels.items()}
    if len({len(values) for values in histories.values()} - {1}) > 1:
        lengths = ", ".join(f"{name} {len(values):,}" for name, values in histories.items())
        raise InputError(f"the histories differ in length ({lengths}). Give them the same points in time.")
    values = np.column_stack(np.broadcast_arrays(*histories.values()))
    ranges = np.ptp(values, axis=0)
    # Only the turns of a straight path matter. Each load is measured by its own range, as their units differ.
    if np.linalg.matrix_rank((values - values[0]) / np.where(ranges > 0, ranges, 1)) <= 1:
        values = values[reversals(values[:, ranges.argmax()])]
    return Schedule.block(tuple(channels), values)


def _duty_cycle(case: Case) -> Schedule:
    events = case.load.events or ()
    values, counts, owners = lay_out([(_one_pass(case, event), event.repeats) for event in events])
    block = Schedule.block(tuple(case.load.applied), values)
    return replace(block, counts=counts, events=owners, event_names=tuple(event.name for event in events))


def _one_pass(case: Case, event: Event) -> Floats:
    """A load that the event leaves out keeps its steady value, or is zero. A wave starts at its peak."""
    with blaming(f"the event '{event.name}'"):
        one = _together(case, case.load.given | event.given)
    corners = np.roll(one.corners, -np.searchsorted(one.times, 1), axis=0)
    columns = dict(zip(one.channels, corners.T, strict=True))
    return np.column_stack([columns.get(name, np.zeros(len(corners))) for name in case.load.applied])


def _bends(case: Case, schedule: Schedule) -> tuple[Ints, Floats]:
    """Where the unit loads leave a straight leg: the corner that it ends at, and the share of it gone."""
    legs, shares = [np.zeros(0, dtype=int)], [np.zeros(0)]
    ends, starts = schedule.corners, np.roll(schedule.corners, 1, axis=0)
    for name, start, end in zip(schedule.channels, starts.T, ends.T, strict=True):
        if _is(case, name, "bearing") or _is(case, name, "spin"):
            crossing = np.flatnonzero(start * end < 0)
            legs.append(crossing)
            shares.append(start[crossing] / (start - end)[crossing])
        if _is(case, name, "spin") and end.any():
            # Beside a load that moves in proportion to the speed, a stress may peak between the corners.
            chords = np.ceil(_CHORDS * np.abs(end - start) / np.abs(end).max()) * (
                (ends != starts).sum(axis=1) > 1
            )
            curved, step = np.nonzero(chords[:, None] > np.arange(1, 2 * _CHORDS))
            legs.append(curved)
            shares.append((step + 1) / chords[curved])
    leg, share = np.unique(
        np.column_stack([np.concatenate(legs), np.concatenate(shares).round(12)]), axis=0
    ).T
    inside = (share > _TOUCH) & (share < 1 - _TOUCH)
    return leg[inside].astype(int), share[inside]


def _with_bends(case: Case, schedule: Schedule) -> Schedule:
    """The same path with a corner at each bend."""
    leg, share = _bends(case, schedule)
    if not len(leg):
        return schedule
    times, corners, counts, events = schedule.times, schedule.corners, schedule.counts, schedule.events
    between = corners[leg - 1] + share[:, None] * (corners[leg] - corners[leg - 1])
    between[np.abs(between) < _TOUCH * np.abs(corners).max(axis=0)] = 0
    return replace(
        schedule,
        times=np.insert(times, leg, times[leg] - (1 - share) * np.diff(times, prepend=0)[leg]),
        corners=np.insert(corners, leg, between, axis=0),
        counts=None if counts is None else np.insert(counts, leg, counts[leg]),
        events=None if events is None else np.insert(events, leg, events[leg]),
    )


def _doubt_accelerations(case: Case, schedule: Schedule) -> None:
    for name, values in zip(schedule.channels, schedule.corners.T, strict=True):
        if (channel := case.load.defined.get(name)) and channel.acceleration and channel.unit is None:
            top = np.abs(values).max() * np.linalg.norm(channel.acceleration) / UNITS["acceleration"]["g"]
            if top < _FAINT:
                warn(
                    f"The acceleration '{name}' is read in mm/s^2, and is only {top:.2g} g. If it is in "
                    'm/s^2 or in g, add unit = "m/s^2" or unit = "g".'
                )


def with_inner_cycles(case: Case, prepared: Prepared, schedule: Schedule) -> Schedule:
    """A wave as a block to be counted, if a reversed pin or a spin stresses the part twice in it."""
    bent = any(name.endswith(REVERSED) or _is(case, name, "spin") for name in schedule.channels)
    if schedule.variable_amplitude or not bent or len(schedule.times) < 4:
        return schedule
    severity = prepared.severity(case, np.ptp(schedule.corners, axis=0))
    hot = np.argsort(-severity)[: np.count_nonzero(severity >= _HOT * severity.max())]
    nodes = hot[np.unique(np.geomspace(1, len(hot), _PROBES).astype(int)) - 1]
    signals = dominant_stress(np.tensordot(schedule.corners, prepared.unit.stress[:, nodes], axes=1))[0]
    ranges = [np.sort(np.append(rainflow(signal, repeat=True).range, [0, 0]))[-2:] for signal in signals.T]
    second, largest = np.max(ranges, axis=0)
    if second <= _INNER * largest:
        return schedule
    note("One cycle of the load stresses the part more than once, and each time is counted.")
    return replace(schedule, variable_amplitude=True)
