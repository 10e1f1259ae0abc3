"""What a result remembers of its recording."""

from ...containers.details import Details, plain
from ..channels.info import channel_positions, position_frame
from .recording import Recording


def describe(recording: Recording) -> Details:
    """Collect what a result should remember of its recording."""
    info, source = recording.info, recording.source
    details = {
        "sfreq": recording.sfreq,
        "positions": channel_positions(info, recording.names),
        "frame": position_frame(info, recording.names),
        "annotations": [mark._asdict() for mark in recording.marks],
    }
    if recording.is_epoched:
        details.update(events=source.events, event_id=source.event_id)
    return plain(details)


def describe_graph(recording: Recording, parameters: Details) -> Details:
    """Collect the details of a model that gives one directed graph."""
    graph = {"directed": True, "kind": "strength", "parameters": parameters}
    return plain({**describe(recording), **graph})
