"""Records that hosts make without validation are those that validation would make."""

from fusion_edge.edge.delivery.codec import decode, encode
from fusion_edge.edge.delivery.frames import Frame, Letter, Report
from fusion_edge.runtime.engines.memory.network import VirtualNetwork
from pydantic import BaseModel
from support.runs import play_in_memory


def test_every_frame_of_a_run_has_all_its_fields_and_reads_back_the_same(monkeypatch):
    frames, publish = [], VirtualNetwork._publish
    monkeypatch.setattr(VirtualNetwork, "_publish", lambda *args: (frames.append(args[-1]), publish(*args)))
    play_in_memory({"rounds": 1})
    records = [record for frame in frames for record in (frame, *frame.items)]
    assert {Frame, Letter, Report} <= set(map(type, records))
    models = [record for record in records if isinstance(record, BaseModel)]
    assert all(list(vars(record)) == list(type(record).model_fields) for record in models)
    assert all(encode(decode(encode(frame))) == encode(frame) for frame in frames)
