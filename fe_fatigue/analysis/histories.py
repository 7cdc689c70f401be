"""A channel's history from a file, in the units that the channel needs."""

import numpy as np

from fe_fatigue.errors import InputError, note, warn
from fe_fatigue.formats.tables.histories import Signal, read_signal
from fe_fatigue.formats.tables.units import UNITS
from fe_fatigue.io.case import Case
from fe_fatigue.io.settings.load import Channel, OwnChannel
from fe_fatigue.io.shipped import locate
from fe_fatigue.specimen import brings_fields
from fe_fatigue.tensors import Floats

#: What each action of a channel measures.
_DIMENSIONS = {
    "traction": "stress",
    "force": "force",
    "bearing": "force",
    "moment": "moment",
    "displacement": "length",
    "acceleration": "acceleration",
    "spin": "frequency",
}
_OWN_UNITS = {
    "stress": "MPa",
    "force": "N",
    "moment": "N mm",
    "length": "mm",
    "acceleration": "mm/s^2",
    "frequency": "rad/s",
}
#: A direction such as [0.7, 0.7] is this close to a unit vector.
_NEAR = 0.02


def _action(channel: OwnChannel) -> tuple[str, float] | None:
    """The dimension of what the history multiplies, and its size in our units."""
    for key, dimension in _DIMENSIONS.items():
        if (value := getattr(channel, key)) is not None:
            size = float(np.linalg.norm(list(value.values()) if isinstance(value, dict) else value))
            return dimension, size * (channel.unit_size[1] if channel.unit else 1)
    return None


def _on_action(signal: Signal, dimension: str, size: float, scale: float | None, key: str) -> Floats:
    """On an action of unit size the column is the load. Any other size is for each unit of the column."""
    said, each = f"{signal.path.name}: {signal.held}", signal.unit or "unit"
    is_bare = np.isclose(size, 1, rtol=_NEAR) and scale in (None, 1)
    values = signal.values * (1 if scale is None else scale)
    result = f"{size * abs(scale or 1):g} {_OWN_UNITS[dimension]}"
    if signal.dimension is None and not signal.unit:
        return values
    if signal.dimension != dimension or signal.heading.unit not in ("", *UNITS[dimension]):
        if is_bare and scale is None:
            raise InputError(
                f"{signal.path}: {signal.held}, and the load is a {dimension}. Give {key}, the {dimension} "
                f"for each {each}."
            )
        note(f"{said}, and each {each} applies {result}.")
    elif np.isclose(size * abs(scale or 1), signal.size, rtol=_NEAR):  # the case converts it already
        return values
    elif is_bare:
        note(f"{said}, which is multiplied by {signal.size:g} to our units.")
        return values * signal.size
    elif signal.size != 1:
        is_meant = scale not in (None, 1, -1)  # a change of sign says nothing of the unit
        (note if is_meant else warn)(
            f"{said}, and each {each} applies {result}."
            + f" If the load is only a direction or a share, set {key} = {signal.size * (scale or 1):g}."
            * (not is_meant)
        )
    return values


def read_channel(case: Case, name: str, channel: Channel) -> Floats:
    """A nominal stress needs a stress, or a `scale` to make one. An action or a load case is multiplied."""
    path, key = locate(str(channel.history), case.folder), f"the scale of the load '{name}'"
    scale = channel.scale if "scale" in channel.model_fields_set or channel.scale != 1 else None
    own = case.load.defined.get(name)
    if isinstance(own, OwnChannel) and (action := _action(own)):
        return _on_action(read_signal(path, channel.column, action[0]), *action, scale, key)
    if not brings_fields(case.specimen):
        return read_signal(path, channel.column, "stress").as_stress(scale, key, case.material.youngs_modulus)
    signal = read_signal(path, channel.column, "any")
    if signal.unit:
        note(
            f"{path.name}: {signal.held}, and each {signal.unit} applies {channel.scale:g} times the load "
            f"case '{name}' of the results."
        )
    return channel.scale * signal.values
