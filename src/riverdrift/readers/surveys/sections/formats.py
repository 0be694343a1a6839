"""Reading cross-sections from any kind of file that has them."""

from functools import lru_cache

from riverdrift.errors import abridged
from riverdrift.readers.origin import Origin
from riverdrift.readers.surveys.sections import hecras_hdf, hecras_text, tabled
from riverdrift.readers.surveys.sections.channel import Channel
from riverdrift.readers.tables.table import read_table
from riverdrift.scenario.table import suggestion

_MODELS = (hecras_text, hecras_hdf)


def is_model(origin: Origin) -> bool:
    return any(model.recognises(origin) for model in _MODELS)


@lru_cache(maxsize=2)
def _model_channels(origin: Origin, _stamp: tuple[int, int]) -> list[Channel]:
    """They are kept, with the tables that are made of them, for a sweep's next case."""
    return next(model for model in _MODELS if model.recognises(origin)).read(origin)


def read_channels(origin: Origin) -> list[Channel]:
    if not is_model(origin):
        if origin.head(4) == b"\x89HDF":
            raise origin.error('has no cross-sections; a 2D result is a river with shape = "imported"')
        return [tabled.channel_of(read_table(origin))]
    status = origin.source.file.stat()
    if not (channels := _model_channels(origin, (status.st_mtime_ns, status.st_size))):
        raise origin.error("has no reach with cross-sections")
    return channels


def read_channel(origin: Origin) -> Channel:
    """The only one, or the one that `sheet` names."""
    channels = {each.name: each for each in read_channels(origin)}
    if (name := origin.source.sheet) and "" not in channels:
        if name not in channels:
            raise origin.error(f"{origin.option('sheet')} = {name!r} is not a reach; {suggestion(name, channels)}")
        return channels[name]
    if len(channels) > 1:
        raise origin.error(
            f"has the reaches {', '.join(map(repr, channels))}. Set {origin.option('sheet')} to one, "
            'or give it as the `file` of a river with shape = "network"'
        )
    return next(iter(channels.values()))


def check_levels(origin: Origin, channels: list[Channel], *, computed: bool) -> None:
    """Computed levels need a plan's results. Without them, structures are left out, and that is said."""
    offer = 'its computed profiles: give the plan\'s results (such as river.p01.hdf), and set river.levels = "computed"'
    if computed and any(each.profiles is None for each in channels):
        raise origin.error(f"has no steady profiles. To use {offer}")
    if not computed and (structures := [name for each in channels for name in each.structures]):
        some = abridged(structures, 6)
        origin.warn(
            f"its structures are not solved, so levels above them are too low: {some}. To count them, use {offer}"
        )
