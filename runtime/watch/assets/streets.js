// The streets under the map. There may be tens of thousands, so they are on a canvas.

const STREET_COLOUR = "#ccd3dc";
const STREET_WIDTH_M = 4.5;

/** The points of a line that has x and y in turn. */
const pointsOf = (line) => Array.from({ length: line.length / 2 }, (_, at) => line.slice(2 * at, 2 * at + 2));

class StreetLayer {
  set lines(lines) {
    this.drawn = null;
    this.path = lines.length ? new Path2D(lines.map((line) => `M${line.join(" ")}`).join("")) : null;
  }

  /** `origin` is the pixel of 0, 0, and `scale` is in pixels to the metre. */
  draw(width, height, origin, scale) {
    const [canvas, ratio] = [byId("streets"), devicePixelRatio];
    const wanted = [width, height, origin, scale, ratio].join();
    if (wanted === this.drawn) return;
    this.drawn = wanted;
    Object.assign(canvas, { width: width * ratio, height: height * ratio });
    if (!this.path) return;
    const pen = canvas.getContext("2d");
    pen.setTransform(scale * ratio, 0, 0, -scale * ratio, origin[0] * ratio, origin[1] * ratio);
    const widthPx = Math.max(0.7, Math.min(12, STREET_WIDTH_M * scale));
    Object.assign(pen, { strokeStyle: STREET_COLOUR, lineWidth: widthPx / scale, lineCap: "round", lineJoin: "round" });
    pen.stroke(this.path);
  }
}
