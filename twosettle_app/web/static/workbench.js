// Draws the charts, moves the map through the day, and fetches what is slow or still changing.
// Every page reads and links without it.
"use strict";

const LIVE_MS = 30000;
const AXIS = { gridcolor: "#e6eaee", zerolinecolor: "#c5ccd4", automargin: true, ticklabelstandoff: 6, separatethousands: true, fixedrange: true };
const COLOURS = ["#1f5f9e", "#86b0d4", "#f0efea", "#eda565", "#b34700"];
let plotly;

function loadPlotly() {
  plotly ??= new Promise((onload) =>
    document.head.append(Object.assign(document.createElement("script"), { src: "/static/plotly.js", onload })));
  return plotly;
}

async function draw(figure) {
  const { figure: { data, layout }, slider } = JSON.parse(figure.querySelector("script").textContent);
  const plot = figure.querySelector(".plot");
  const free = slider ? { fixedrange: false } : {};
  await loadPlotly();
  if (slider) colour(data, layout, slider, slider.index);
  if (slider && plot.clientWidth < 500) {
    const { marker } = data.at(-1);
    marker.size *= 0.65;
    Object.assign(marker.colorbar, { orientation: "h", len: 1, y: 0, yanchor: "top" });
  }
  await Plotly.newPlot(plot, data, {
    font: { family: getComputedStyle(plot).fontFamily, size: 12, color: "#5a6572" },
    margin: { l: 10, r: 20, t: 20, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { bgcolor: "#fff" },
    showlegend: false,
    ...layout,
    xaxis: { ...AXIS, showgrid: false, tickangle: 0, ...free, ...layout.xaxis },
    yaxis: { ...AXIS, rangemode: slider ? "normal" : "tozero", hoverformat: ",.2f", ...free, ...layout.yaxis },
  }, { displayModeBar: false, responsive: true, showTips: false });
  plot.on("plotly_click", ({ points, event }) => {
    // Of several lines at one time, the one nearest to the pointer.
    const y = event.clientY - plot.getBoundingClientRect().top;
    const away = (point) => Math.abs(point.yaxis.l2p(point.y) + point.yaxis._offset - y);
    const [point] = points.filter((p) => p.customdata).sort((a, b) => away(a) - away(b));
    if (point) location.href = slider ? atTime(point.customdata, slider.times[slider.index]) : point.customdata;
  });
  if (slider) slide(figure, plot, slider);
  figure.dataset.drawn = "";
}

// The middle price of that time is white, and each side has its own scale, so that one far
// price does not bleach the rest. A spread under a dollar stays pale.
function colour([, binding, nodes], layout, slider, index) {
  const values = slider.values[index];
  const known = values.filter((value) => value !== null).sort((a, b) => a - b);
  const middle = known[Math.floor(known.length / 2)];
  const [cmin, cmax] = [Math.min(known[0], middle - 1), Math.max(known.at(-1), middle + 1)];
  const white = (middle - cmin) / (cmax - cmin) || 0.5;
  const colorscale = [0, white / 2, white, (1 + white) / 2, 1].map((at, step) => [at, COLOURS[step]]);
  nodes.marker = { ...nodes.marker, color: values, cmin, cmax, colorscale };
  const extremes = nodes.mode === "markers" && known[0] < known.at(-1) ? [known[0], known.at(-1)] : [];
  layout.annotations = extremes.map((value, isHighest) => {
    const at = values.indexOf(value);
    const price = value.toLocaleString("en-US", { style: "currency", currency: "USD" });
    const look = { ax: 0, ay: isHighest ? -30 : 30, arrowhead: 0, arrowwidth: 1, standoff: 7, bgcolor: "#fffd" };
    return { x: nodes.x[at], y: nodes.y[at], text: `${nodes.text[at]}: <b>${price}</b>`, ...look };
  });
  Object.assign(binding, slider.binding[index]);
  slider.index = index;
}

function atTime(address, time) {
  const url = new URL(address, location.href);
  url.searchParams.set("time", time);
  return url.href;
}

function slide(figure, plot, slider) {
  const input = figure.querySelector("input");
  let waiting;
  input.addEventListener("input", () => {
    const time = slider.times[input.value];
    colour(plot.data, plot.layout, slider, Number(input.value));
    Plotly.react(plot, plot.data, plot.layout);
    input.ariaValueText = figure.querySelector("output").value = time;
    for (const link of document.querySelectorAll(".choices a")) link.href = atTime(link.href, time);
    clearTimeout(waiting);
    waiting = setTimeout(async () => {
      history.replaceState(null, "", atTime(location.href, time));
      const fresh = await fetchMain(location.href);
      if (!fresh || time !== slider.times[slider.index]) return;
      for (const old of document.querySelectorAll(".grid")) old.remove();
      figure.after(...fresh.querySelectorAll(".grid"));
    }, 200);
  });
}

async function fetchMain(address) {
  try {
    const text = await (await fetch(address)).text();
    return new DOMParser().parseFromString(text, "text/html").querySelector("main");
  } catch {
    return null; // the server has stopped
  }
}

function start(main) {
  main.querySelectorAll("figure").forEach(draw);
  main.querySelectorAll(".later").forEach(async (later) => {
    const fresh = await fetchMain(later.dataset.address);
    if (fresh) later.replaceChildren(...fresh.children);
  });
}

function keepLive(main) {
  let shown = main.innerHTML;
  setInterval(async () => {
    const fresh = document.hidden ? null : await fetchMain(location.href);
    // Nothing moves under someone who is typing or tabbing through it.
    if (!fresh || fresh.innerHTML === shown || main.querySelector(":focus-visible")) return;
    shown = fresh.innerHTML;
    main.querySelectorAll("[data-drawn] .plot").forEach((plot) => Plotly.purge(plot));
    main.replaceChildren(...fresh.children);
    start(main);
  }, LIVE_MS);
}

const main = document.querySelector("main");
if ("live" in main.dataset) keepLive(main);
start(main);
