"""What a result remembers of its recording."""

from ...containers.details import Details, plain, pooled_details
from ..channels.positions import locate
from .recording import Recording


def describe(recording: Recording) -> Details:
    """Collect what a result should remember of its recording."""
    info, source = recording.info, recording.source
    details = {
        "sfreq": recording.sfreq,
        **locate(info, recording.names)._asdict(),
        "annotations": [
            {key: value for key, value in mark._asdict().items() if key != "channels"}
            for mark in recording.marks
        ],
    }
    if recording.is_epoched:
        details.update(events=source.events, event_id=source.event_id)
    return plain(details)


def describe_pooled(recording: Recording) -> Details:
    """Describe the recording of a result that has no axis of epochs."""
    details = describe(recording)
    return pooled_details(details) if recording.is_epoched else details


def describe_graph(recording: Recording, parameters: Details) -> Details:
    """Collect the details of a model that gives one directed graph."""
    graph = {"directed": True, "kind": "strength", "parameters": parameters}
    return plain({**describe(recording), **graph})
