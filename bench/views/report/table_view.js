// A table from above, for the report and the console. Drawing is in metres, with y up.
const COLOURS = { ink: "#1d2530", grey: "#5d6876", blue: "#1f6fb2", orange: "#d9730d", red: "#b3261e" };

class TableView {
  // Fits the points `xs` and `ys`, with `margin` around them.
  constructor(canvas, xs, ys, margin) {
    const extent = (values) => {
      const known = values.filter((value) => value !== null);
      const [low, high] = [Math.min(...known), Math.max(...known)];
      return { middle: (low + high) / 2, span: high - low + 2 * margin };
    };
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    [this.across, this.up] = [extent(xs), extent(ys)];
    this.scale = Math.min(canvas.width / this.across.span, canvas.height / this.up.span);
  }

  pixelX = (x) => this.canvas.width / 2 + (x - this.across.middle) * this.scale;
  pixelY = (y) => this.canvas.height / 2 - (y - this.up.middle) * this.scale;

  // The canvas shrinks with the page, and its text must not. This is its pixels for one of the page.
  get zoom() {
    return this.canvas.width / (this.canvas.clientWidth || this.canvas.width / 2);
  }

  placeOf(click) {
    const metres = this.canvas.width / this.canvas.clientWidth / this.scale;
    return [
      this.across.middle + (click.offsetX - this.canvas.clientWidth / 2) * metres,
      this.up.middle - (click.offsetY - this.canvas.clientHeight / 2) * metres,
    ];
  }

  // Clears the view, and draws its grid.
  begin() {
    const { pen, canvas, scale, zoom, pixelX, pixelY } = this;
    pen.resetTransform();
    pen.clearRect(0, 0, canvas.width, canvas.height);
    const rough = canvas.width / scale / 7;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = [1, 2, 5, 10].find((factor) => factor * decade >= rough) * decade;
    const label = (value) => `${+value.toPrecision(6)} m`;
    pen.font = `${11 * zoom}px system-ui, sans-serif`;
    for (let n = -8; n <= 8; n++) {
      const x = (Math.round(this.across.middle / step) + n) * step;
      const y = (Math.round(this.up.middle / step) + n) * step;
      pen.fillStyle = "#eceff2";
      pen.fillRect(pixelX(x), 0, 2, canvas.height);
      pen.fillRect(0, pixelY(y), canvas.width, 2);
      pen.fillStyle = COLOURS.grey;
      if (pixelX(x) > 40 * zoom && pixelX(x) < canvas.width - 40 * zoom) pen.fillText(label(x), pixelX(x) + 6, canvas.height - 10);
      if (pixelY(y) < canvas.height - 20 * zoom) pen.fillText(label(y), 8, pixelY(y) - 6);
    }
    pen.setTransform(scale, 0, 0, -scale, pixelX(0), pixelY(0));
  }

  stroke(colour, pixels, dashes = []) {
    this.pen.strokeStyle = colour;
    this.pen.lineWidth = pixels / this.scale;
    this.pen.setLineDash(dashes.map((length) => length / this.scale));
    this.pen.stroke();
  }

  // The edge of a table of this size, or a line `inset` inside it.
  edge([width, height], inset = 0) {
    this.pen.beginPath();
    this.pen.rect(inset, inset, width - 2 * inset, height - 2 * inset);
    return this;
  }

  path([xs, ys], end = xs.length - 1) {
    this.pen.beginPath();
    for (let row = 0; row <= end; row++) if (xs[row] !== null) this.pen.lineTo(xs[row], ys[row]);
    return this;
  }

  circle([x, y], radius) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
    return this;
  }

  // A keep-out zone, an approach cone or a target, turned by `angle` about its centre.
  zone({ kind, centre, outline }, angle) {
    const { pen } = this;
    const colour = { zone: COLOURS.red, cone: "#2e8b57", target: COLOURS.ink }[kind];
    pen.save();
    pen.translate(...centre);
    pen.rotate(angle);
    this.path(outline);
    pen.closePath();
    pen.fillStyle = `${colour}22`;
    pen.fill();
    this.stroke(colour, 2);
    pen.restore();
  }

  label([x, y], text) {
    this.pen.save();
    this.pen.resetTransform();
    Object.assign(this.pen, { font: `bold ${14 * this.zoom}px system-ui, sans-serif`, textAlign: "right", fillStyle: COLOURS.ink });
    this.pen.fillText(text, this.pixelX(x) - 6, this.pixelY(y) - 6);
    this.pen.restore();
  }

  // `duties` has an entry for each thruster and then for each reversible fan run backwards.
  // `swivels` has one for each thruster that swivels.
  vehicle([x, y, heading], width, thrusters, duties, swivels) {
    const { pen } = this;
    pen.save();
    pen.translate(x, y);
    pen.rotate(heading);
    pen.beginPath();
    pen.rect(-width / 2, -width / 2, width, width);
    pen.fillStyle = `${COLOURS.blue}20`;
    pen.fill();
    pen.moveTo(0, 0);
    pen.lineTo(width / 2, 0);
    this.stroke(COLOURS.ink, 3);
    let swivel = 0;
    const backwards = thrusters
      .filter((thruster) => thruster.fan?.reversible)
      .map((fan) => ({ ...fan, direction_rad: fan.direction_rad + Math.PI }));
    [...thrusters, ...backwards].forEach((thruster, index) => {
      const turned = thruster.swivel ? (swivels[swivel++] ?? 0) : 0;
      const length = 0.6 * width * Math.sqrt(duties[index] ?? 0);
      pen.save();
      pen.translate(...thruster.position_m);
      pen.rotate(thruster.direction_rad + turned);
      pen.beginPath();
      [[0, 0], [-length, length / 4], [-length, -length / 4]].forEach((point) => pen.lineTo(...point));
      pen.fillStyle = `${COLOURS.orange}b0`;
      pen.fill();
      pen.restore();
    });
    pen.restore();
  }
}
