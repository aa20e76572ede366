"""Roads from a SUMO network, through sumolib."""

from typing import BinaryIO
from xml.sax import SAXException, parse

from ...phrases import quoted
from .extra import library
from .lines import Lines, Speeds


def read_sumo(file: BinaryIO, lines: Lines) -> None:
    reader = library("sumolib.net", lines, "Reading a SUMO network").NetReader(
        withConnections=False, withFoes=False
    )
    lines.plain_metres = True
    try:
        parse(file, reader)
        net = reader.getNet()
        roads = [
            (
                # Lanes stop short of junctions and lie beside the road's middle, so they share no points.
                [edge.getFromNode().getCoord(), *edge.getRawShape(), edge.getToNode().getCoord()],
                max((lane.getSpeed() for lane in edge.getLanes() if lane.allows("passenger")), default=0),
            )
            for edge in net.getEdges()
        ]
        # sumolib has no public way to the projection's name. These two are none, and SUMO's own rough one.
        if roads and (system := net._location["projParameter"]) not in ("!", "-"):
            east, north, *_ = net.getLocationOffset()
            lines.system, lines.offset = system, (east, north)
    except (SAXException, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"something lacks {error}" if isinstance(error, KeyError) else quoted(str(error))
        raise lines.error(f"this is not a whole SUMO network ({cause}). Make it with netconvert.") from None
    for points, limit_mps in roads:
        lines.add(points, Speeds(limit_mps if limit_mps > 0 else 0, 0))
