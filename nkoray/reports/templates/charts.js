// Draws the interactive charts over the still figures, which stay where scripts do not run.
const [BLUE, RED, GREEN, ORANGE, INK, GREY] = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#222", "#8a8f98"];
const STAR = { symbol: "star", size: 16, color: ORANGE, line: { color: INK, width: 1 } };
const DIAMOND = { symbol: "diamond", size: 11, color: "white", line: { color: INK, width: 2 } };
const PALE = "rgba(255,255,255,0.56)";
const Z95 = 1.96;
const MOST_SLICES = 12;
const MOST_TICKS = 12;
const byId = (id) => document.getElementById(id);

// Plotly reads its labels as markup.
const text = (words) => String(words).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const short = (words) => text(words.length > 32 ? `${words.slice(0, 16)}…${words.slice(-15)}` : words);
const number = (value) => (value === null ? "–" : String(Number(value.toPrecision(6))));
const setting = (ruler, value) => `${short(ruler.name)} = ${ruler.labels ? short(ruler.labels[value]) : number(value)}`;
const increments = (count) => `${count.toLocaleString("en")} increment${count === 1 ? "" : "s"}`;
// Down to the second digit of the margin, as in the page's text.
const rounded = (value, margin) => {
  const decimals = 1 - Math.floor(Math.log10(margin));
  if (value === null || !(Math.abs(decimals) < 12)) return number(value);
  const digits = { minimumFractionDigits: Math.max(decimals, 0), maximumFractionDigits: Math.max(decimals, 0) };
  return (Math.round(value * 10 ** decimals) / 10 ** decimals + 0).toLocaleString("en", digits);
};
const withMargin = (mean, sd) => `${rounded(mean, Z95 * sd)} ± ${sd === null ? "?" : rounded(Z95 * sd, Z95 * sd)}`;
const dots = (trace) => ({ mode: "markers", hoverinfo: "text", ...trace });
const line = (trace) => ({ mode: "lines", hoverinfo: "text", ...trace });
const shade = (x0, x1, colour) => ({ type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: `${colour}18`, line: { width: 0 }, layer: "below" });

async function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function axis(name, log, more = {}) {
  const title = { text: short(name), standoff: 6 };
  const look = { gridcolor: "#e8eaed", linecolor: GREY, zeroline: false, automargin: true, exponentformat: "e", minexponent: 7, separatethousands: true, minorloglabels: "complete" };
  const decades = log && more.range ? more.range[1] - more.range[0] : 0;
  if (decades > 2) look.dtick = Math.ceil(decades / 6); // or the labels between powers of ten would collide
  return { title, type: log ? "log" : "linear", ...look, ...more };
}

function parameterAxis(ruler, values, more = {}) {
  const ticks = ruler.discrete && values.length <= MOST_TICKS ? { tickvals: values } : {};
  const labels = ruler.labels ? { tickvals: [...ruler.labels.keys()], ticktext: ruler.labels.map(short) } : {};
  return axis(ruler.name, ruler.log, { ...ticks, ...labels, ...more });
}

function padded(values, log, share) {
  const known = values.filter((value) => value !== null).map((value) => (log ? Math.log10(value) : value));
  const [low, high] = [Math.min(...known), Math.max(...known)];
  return high > low ? [low - share * (high - low), high + share * (high - low)] : undefined;
}

function plot(element, traces, layout) {
  const look = {
    font: { family: "system-ui, 'Segoe UI', sans-serif", size: 12, color: INK },
    margin: { l: 10, r: 10, t: 26, b: 10 },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", font: { color: INK }, align: "left" },
    showlegend: false,
    // Under a finger, a drag must scroll the page. The chart's own button turns zooming on.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.01, yanchor: "bottom" },
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "resetScale2d"]] };
  // Anew, since a chart that is only updated resets its axes to those that it first had.
  return Plotly.newPlot(element, traces, { ...look, ...layout }, config);
}

// A band is drawn in pieces, since a constraint may leave gaps in it.
function band(x, low, high, colour, shape = "linear") {
  const pieces = [[]];
  x.forEach((_, i) => (low[i] === null || high[i] === null ? pieces.push([]) : pieces.at(-1).push(i)));
  const edge = (rows, y) => ({
    ...line({ x: rows.map((i) => x[i]), y: rows.map((i) => y[i]), line: { width: 0, shape } }),
    ...{ hoverinfo: "skip", showlegend: false },
  });
  const fill = { fill: "tonexty", fillcolor: `${colour}30` };
  return pieces.filter((rows) => rows.length).flatMap((rows) => [edge(rows, low), { ...edge(rows, high), ...fill }]);
}

function bars(mean, low, high, color) {
  const reach = (ends) => ends.map((end, i) => (end === null ? 0 : Math.abs(end - mean[i])));
  return { array: reach(high), arrayminus: reach(low), symmetric: false, color, thickness: 1.2, width: 0 };
}

function sizes(time) {
  const scale = Math.min(9, 320 / Math.max(...time), 2500 / time.reduce((sum, each) => sum + each));
  return time.map((each) => 1.2 * Math.sqrt(7 + scale * each));
}

function drawConvergence({ name, results, stages, answer, at_answer, range }) {
  const traces = [
    dots({
      ...{ x: results.spent, y: results.value, name: "an increment's result" },
      text: results.value.map((value, i) => `${number(value)} at ${increments(results.spent[i])}`),
      marker: { color: GREY, size: 4, opacity: 0.5 },
    }),
  ];
  for (const { spent, value, sd, confirming, label, first } of stages) {
    const colour = confirming ? GREEN : BLUE;
    const edge = (side) => value.map((each, i) => (sd[i] === null ? null : each + side * Z95 * sd[i]));
    const notes = value.map((each, i) => `${withMargin(each, sd[i])} after ${increments(spent[i])}`);
    traces.push(...band(spent, edge(-1), edge(1), colour, "hv"));
    traces.push(line({ x: spent, y: value, text: notes, name: label, showlegend: first, line: { color: colour, shape: "hv" } }));
  }
  if (answer) {
    const error_y = bars([answer.value], [answer.low], [answer.high], INK);
    const note = `the answer: ${at_answer}`;
    traces.push(dots({ x: [answer.spent], y: [answer.value], text: [note], name: "the answer", marker: STAR, error_y }));
  }
  const shapes = stages.filter((stage) => stage.confirming).map(({ spent }) => shade(spent[0], spent.at(-1), GREEN));
  const yaxis = axis(name, false, { range });
  return plot(byId("convergence-chart"), traces, { xaxis: axis("budget spent", false, { rangemode: "tozero" }), yaxis, shapes, showlegend: true });
}

function drawSlice(element, ruler, output, index) {
  const { along: [x], mean, sd, log } = output.slices[index];
  const high = mean.map((each, i) => (each === null ? null : each + Z95 * sd[i]));
  const low = mean.map((each, i) => (each === null ? null : log ? each ** 2 / high[i] : each - Z95 * sd[i]));
  const notes = x.map((at, i) => `${setting(ruler, at)}<br>${short(output.name)} = ${withMargin(mean[i], sd[i])}`);
  const model = { x, y: mean, text: notes };
  const apart = ruler.labels || x.length <= MOST_TICKS;

  const { points } = output;
  const near = [...points.mean.keys()].filter((i) => points.closeness[index][i] > 0);
  const pick = (values) => near.map((i) => values[i]);
  const traces = [
    ...(apart ? [] : band(x, low, high, BLUE)),
    dots({
      ...{ x: pick(points.along[index]), y: pick(points.mean) },
      text: near.map((i) => `measured ${number(points.mean[i])} in ${increments(points.time[i])}`),
      marker: { color: INK, size: pick(sizes(points.time)), line: { width: 0 }, opacity: pick(points.closeness[index]).map((c) => 0.1 + 0.3 * c) },
    }),
    apart
      ? dots({ ...model, marker: { color: BLUE, size: 8 }, error_y: bars(mean, low, high, BLUE) })
      : line({ ...model, line: { color: BLUE } }),
    dots({ x: [ruler.answer], y: [output.answer], text: [`the answer: ${setting(ruler, ruler.answer)}`], marker: STAR }),
  ];
  const levels = [...output.limits.map((limit) => limit.bound), ...(output.target === null ? [] : [output.target])];
  const dashed = { type: "line", xref: "paper", x0: 0, x1: 1, line: { color: RED, width: 1, dash: "dash" } };
  const alone = Object.keys(output.slices).length === 1;
  if (alone) {
    const y = ruler.failed.map(() => output.answer);
    traces.push(dots({ x: ruler.failed, y, text: "failed", marker: { symbol: "x", color: RED, size: 7 } }));
  }
  return plot(element, traces, {
    xaxis: parameterAxis(ruler, x, { range: padded(x, ruler.log, apart ? 0.5 / (x.length - 1) : 0.04) }),
    yaxis: axis(output.name, log, alone ? {} : { range: padded([...low, ...high], log, 0.06) }),
    shapes: [...levels.map((level) => ({ ...dashed, y0: level, y1: level })), ...ruler.missed.map((ends) => shade(...ends, RED))],
  });
}

// Maps are stored once for each pair.
function mapOf(output, across, up) {
  const stored = output.maps[`${Math.min(across, up)},${Math.max(across, up)}`];
  if (across < up) return stored;
  const turned = (rows) => rows[0].map((_, column) => rows.map((row) => row[column]));
  return { ...stored, along: [...stored.along].reverse(), mean: turned(stored.mean), sd: turned(stored.sd) };
}

function drawMap(data, output, across, up, layer) {
  const [first, second] = [data.parameters[across], data.parameters[up]];
  const { along: [x, y], mean, sd, log } = mapOf(output, across, up);
  const values = layer === "sd" ? sd : mean;
  const z = values.map((row) => row.map((each) => (log && each !== null ? Math.log10(each) : each)));
  // The worst tenth shares one colour, so that a steep corner does not flatten the rest.
  const sorted = z.flat().filter((each) => each !== null).sort((a, b) => a - b);
  const sign = layer === "sd" || log ? null : output.sign;
  const share = (part) => sorted[Math.round(part * (sorted.length - 1))];
  const where = (a, b) => `${setting(first, a)}<br>${setting(second, b)}<br>`;
  const byCells = first.discrete || second.discrete;
  const field = {
    ...{ x, y, z, hoverinfo: "text", hoverongaps: false, connectgaps: false },
    type: byCells ? "heatmap" : "contour",
    text: y.map((b, j) => x.map((a, i) => `${where(a, b)}${short(output.name)} = ${withMargin(mean[j][i], sd[j][i])}`)),
    ...{ zmin: share(sign < 0 ? 0.1 : 0), zmax: share(sign > 0 ? 0.9 : 1), ncontours: 16, line: { width: 0 } },
    colorscale: layer === "sd" ? [[0, "#f7fbff"], [1, "#08519c"]] : "Viridis",
    reversescale: layer !== "sd" && output.sign > 0,
    colorbar: { thickness: 14, outlinewidth: 0, title: { text: `${log ? "log₁₀ of " : ""}${layer === "sd" ? "the SD of " : ""}${short(output.name)}`, side: "right" } },
  };
  const missed = data.outputs.flatMap((other) =>
    other.limits.map((limit) => {
      const levels = mapOf(other, across, up).mean;
      const shared = { x, y, hoverinfo: "skip", connectgaps: false, name: `misses ${short(limit.text)}` };
      const misses = (level) => (level !== null && limit.sign * (level - limit.bound) > 0 ? 1 : null);
      const cells = { type: "heatmap", z: levels.map((row) => row.map(misses)), colorscale: [[0, PALE], [1, PALE]], showscale: false };
      const contours = { type: "constraint", operation: limit.sign > 0 ? "<" : ">", value: limit.bound };
      const smooth = { type: "contour", z: levels, contours, showlegend: true, line: { color: RED, width: 2 }, fillcolor: PALE };
      return { ...shared, ...(byCells ? cells : smooth) };
    }),
  );
  const { along, mean: means, time } = output.points;
  const traces = [
    ...(sorted.length ? [field, ...missed] : []),
    dots({
      ...{ x: along[across], y: along[up], name: "measured", cliponaxis: false },
      text: means.map((each, i) => `${where(along[across][i], along[up][i])}measured ${number(each)} in ${increments(time[i])}`),
      marker: { size: sizes(time), color: "#ffffffb0", line: { color: INK, width: 0.6 } },
    }),
    dots({ x: first.failed, y: second.failed, name: "failed", text: "failed", marker: { symbol: "x", color: RED, size: 7 } }),
    dots({ x: first.baseline, y: second.baseline, name: "the baseline", showlegend: ![...first.baseline, ...second.baseline].includes(null), text: "the baseline", marker: DIAMOND, cliponaxis: false }),
    dots({ x: [first.answer], y: [second.answer], name: "the answer", text: [`${where(first.answer, second.answer)}the answer`], marker: STAR, cliponaxis: false }),
  ];
  // Cells reach halfway to their neighbours, and as far beyond the first and the last.
  const ends = (ruler, at) => {
    const on = at.map((each) => (ruler.log ? Math.log10(each) : each));
    const beyond = (edge, next) => edge + (ruler.discrete ? (edge - next) / 2 : 0);
    return [beyond(on[0], on[1]), beyond(on.at(-1), on.at(-2))];
  };
  const ruled = (ruler, at) => parameterAxis(ruler, at, { showgrid: false, range: ends(ruler, at) });
  return plot(byId("map-chart"), traces, { xaxis: ruled(first, x), yaxis: ruled(second, y), showlegend: true });
}

// Keeps two menus on different entries, and calls `draw` now and whenever one of them changes.
function pairOfMenus(prefix, entries, chosen, draw) {
  const menus = [byId(`${prefix}-across`), byId(`${prefix}-up`)];
  let before = chosen.map(String);
  menus.forEach((menu, side) => {
    menu.append(...entries.map(([value, name]) => new Option(name, value)));
    menu.value = before[side];
    menu.addEventListener("change", () => {
      if (menus[0].value === menus[1].value) menus[1 - side].value = before[side];
      before = menus.map((each) => each.value);
      redraw();
    });
  });
  const redraw = () => draw(...menus.map((menu) => Number(menu.value)));
  return redraw;
}

function explore(data) {
  const menu = byId("output");
  menu.append(...data.outputs.map((output, i) => new Option(output.name, i)));
  const output = () => data.outputs[menu.value];
  const names = Object.entries(data.parameters).map(([index, ruler]) => [index, ruler.name]);
  const map = data.pair
    ? pairOfMenus("map", names, data.pair, (across, up) => drawMap(data, output(), across, up, byId("layer").value))
    : () => {};

  const grid = byId("slice-charts");
  const count = Math.min(data.order.length, MOST_SLICES);
  grid.style.setProperty("--columns", count === 4 ? 2 : Math.min(count, 3));
  const cells = Array.from({ length: count }, () => grid.appendChild(document.createElement("div")));
  const draw = () => {
    const { importance } = output();
    const order = [...data.order].sort((a, b) => importance[b] - importance[a]);
    return Promise.all([map(), ...cells.map((cell, i) => drawSlice(cell, data.parameters[order[i]], output(), order[i]))]);
  };
  menu.addEventListener("change", draw);
  byId("layer")?.addEventListener("change", map);
  return draw();
}

function showFront({ objectives, settings, answer, at_answer, row }) {
  const figure = ({ value, low, high }, i) => withMargin(value[i], (high[i] - low[i]) / (2 * Z95));
  const notes = settings.map((words, i) => [
    ...objectives.map((each, k) => `${short(each.name)} = ${i === row ? at_answer[k] : figure(each, i)}`),
    ...words.map(text),
  ].join("<br>"));
  const draw = (...chosen) => {
    const [a, b] = chosen.map((index) => objectives[index]);
    const [error_x, error_y] = [a, b].map(({ value, low, high }) => bars(value, low, high, `${BLUE}80`));
    const traces = [
      dots({ x: a.value, y: b.value, text: notes, name: "a trade-off, with the models' bands", marker: { color: BLUE, size: 8 }, error_x, error_y }),
      dots({ x: [answer[chosen[0]]], y: [answer[chosen[1]]], name: "the answer", hoverinfo: "skip", marker: STAR }),
    ];
    return plot(byId("front-chart"), traces, { xaxis: axis(a.name, false), yaxis: axis(b.name, false), showlegend: true });
  };
  return pairOfMenus("front", objectives.map(({ name }, i) => [i, name]), [0, 1], draw)();
}

const [library, packed] = await Promise.all([unpack("library"), unpack("data")]);
document.head.append(Object.assign(document.createElement("script"), { textContent: library }));
const { convergence, explorer, front } = JSON.parse(packed);
document.body.classList.add("live");
await Promise.all([convergence && drawConvergence(convergence), explorer && explore(explorer), front && showFront(front)]);
document.body.dataset.drawn = "";
