"use strict";
// All text reaches the page through textContent, so names are never read as markup.
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const byId = (id) => document.getElementById(id);
  const FIRST_ROWS = 500;
  const MOST_NUMBERS = 60;
  const state = { plan: data.plans[data.chosen], sort: 0, descending: false, allRows: false };

  function element(tag, text, className) {
    const made = document.createElement(tag);
    if (text !== undefined) made.textContent = text;
    if (className) made.className = className;
    return made;
  }

  function figure(value) {
    const size = Math.abs(value);
    const digits = size >= 1000 ? { maximumFractionDigits: 0 } : size >= 10 ? { maximumFractionDigits: 1 } : { maximumSignificantDigits: 3 };
    return value.toLocaleString("en-US", digits);
  }
  const brief = (value) => value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });
  const habitat = (value) => `${figure(value)} ${data.unit}`.trim();
  const percent = (share) => `${Math.round(100 * share)}%`;
  const averaged = (rows, at) => rows.reduce((sum, row, k) => sum + data.shares[k] * row[at], 0);
  const barrierOf = (step) => data.options.barrier[state.plan.options[step]];

  // The share of fish that get above each barrier. Parents come before their children.
  function access(options) {
    const total = new Float64Array(data.ids.length);
    data.passability.forEach((today, k) => {
      const reach = Float64Array.from(today);
      for (const option of options) reach[data.options.barrier[option]] = data.options.after[k][option];
      data.parent.forEach((below, j) => {
        if (below >= 0) reach[j] *= reach[below];
        total[j] += data.shares[k] * reach[j];
      });
    });
    return total;
  }
  const before = access([]);

  function showHeadline() {
    const plan = state.plan;
    const chosen = plan === data.plans[data.chosen];
    const cards = [
      [habitat(plan.gain), "gained in accessible habitat"],
      [figure(plan.options.length), plan.options.length === 1 ? "repair" : "repairs"],
      [figure(plan.cost), "total cost"],
    ];
    if (plan.ranking > 0 && Math.abs(plan.gain / plan.ranking - 1) >= 0.0005) {
      const more = 100 * (plan.gain / plan.ranking - 1);
      cards.push([`${Math.abs(more).toFixed(1)}%`, `${more < 0 ? "less" : "more"} than ranking would gain`]);
    }
    for (const [name, gain] of plan.species) cards.push([habitat(gain), `gained by ${name}`]);
    byId("headline").replaceChildren(...cards.map(([value, label]) => {
      const card = element("div");
      card.append(element("b", value), label);
      return card;
    }));
    const proof = plan.periods ? "The schedule, at its total budget." : plan.proved ? "Proved optimal: no other set of repairs gains more for this budget." : "Not proved optimal.";
    byId("verdict").textContent = `${chosen ? "" : "Another budget than the plan's own. "}${proof} ${plan.restsOn} Habitat reached above barriers goes from ${habitat(plan.before)} to ${habitat(plan.before + plan.gain)}.`;
    byId("budget-value").textContent = figure(plan.budget);
    byId("budget").setAttribute("aria-valuetext", figure(plan.budget));
    byId("reset").disabled = chosen;
  }

  function columns() {
    const plan = state.plan;
    const option = (step) => plan.options[step];
    const decimals = Math.min(Math.max(3 - Math.floor(Math.log10(plan.gains.reduce((a, b) => Math.max(a, b), 0) || 1)), 1), 8);
    const aligned = (value) => value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
    const cost = (step) => data.options.cost[option(step)];
    return [
      ["Order", (step) => step + 1, figure],
      plan.periods && ["Period", (step) => plan.periods[step], figure],
      ["Barrier", (step) => data.ids[barrierOf(step)] + (data.kind[barrierOf(step)] === data.modelledKind ? " (modelled)" : "")],
      data.names && [data.nameTitle.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase()), (step) => data.names[barrierOf(step)]],
      new Set(data.options.name).size > 1 && ["Option", (step) => data.options.name[option(step)]],
      ["Passable today", (step) => averaged(data.passability, barrierOf(step)), percent],
      ["Cost", cost, figure],
      [data.unit ? `Gain (${data.unit})` : "Gain", (step) => plan.gains[step], aligned],
      data.chosenShare && plan === data.plans[data.chosen] && ["Chosen in draws", (step) => data.chosenShare[barrierOf(step)], percent],
      ["Next repair below", (step) => (plan.below[step] < 0 ? "" : data.ids[barrierOf(plan.below[step])])],
    ].filter(Boolean);
  }

  function showTable() {
    const shown = columns();
    const [, key, format] = shown[state.sort] || shown[0];
    const order = new Intl.Collator("en", { numeric: true });
    const steps = state.plan.options.map((_, step) => step);
    steps.sort((a, b) => (format ? key(a) - key(b) : order.compare(key(a), key(b))) * (state.descending ? -1 : 1));
    const head = element("tr");
    shown.forEach(([title, , numeric], k) => {
      const cell = head.appendChild(element("th", undefined, numeric ? "n" : ""));
      if (k === state.sort) cell.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
      cell.appendChild(element("button", title)).addEventListener("click", () => {
        Object.assign(state, { descending: k === state.sort && !state.descending, sort: k });
        showTable();
      });
    });
    const body = element("tbody");
    for (const step of state.allRows ? steps : steps.slice(0, FIRST_ROWS)) {
      const row = body.appendChild(element("tr"));
      for (const [, value, numeric] of shown) row.append(element("td", numeric ? numeric(value(step)) : value(step), numeric ? "n" : ""));
      row.addEventListener("click", () => map && map.find(barrierOf(step)));
    }
    byId("repairs").tHead.replaceChildren(head);
    byId("repairs").tBodies[0].replaceWith(body);
    byId("more").hidden = state.allRows || steps.length <= FIRST_ROWS;
    byId("more").textContent = `Show all ${figure(steps.length)} repairs`;
  }

  function showFrontier() {
    const svg = byId("frontier");
    const add = (tag, attributes, text) => {
      const made = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
      for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
      if (text !== undefined) made.textContent = text;
      return made;
    };
    const ticks = (most) => {
      const power = 10 ** Math.floor(Math.log10((most || 1) / 6));
      const step = [1, 2, 5, 10].map((k) => k * power).find((size) => (most || 1) / size <= 6);
      return Array.from({ length: Math.ceil((most || 1) / step - 1e-9) + 1 }, (_, k) => k * step);
    };
    const across = ticks(Math.max(...data.plans.map((plan) => plan.budget)));
    const up = ticks(Math.max(...data.plans.map((plan) => plan.gain), 0));
    const x = (budget) => 70 + (800 * budget) / across.at(-1);
    const y = (gain) => 255 - (225 * gain) / up.at(-1);
    svg.replaceChildren();
    for (const gain of up) {
      add("line", { x1: 70, x2: 870, y1: y(gain), y2: y(gain), stroke: gain ? "#e3e3e3" : "#666" });
      add("text", { x: 62, y: y(gain) + 4, "text-anchor": "end" }, figure(gain));
    }
    for (const budget of across) add("text", { x: x(budget), y: 274, "text-anchor": "middle" }, brief(budget));
    add("text", { x: 470, y: 295, "text-anchor": "middle" }, "Budget");
    add("text", { x: 70, y: 16 }, data.unit ? `Gain (${data.unit})` : "Gain");
    [["ranking", "Scoring and ranking", data.colours.ranking, "6 4"], ["gain", "Best plan", data.colours.best, "none"]].forEach(([name, label, stroke, dashes], k) => {
      const known = data.plans.filter((plan) => plan[name] !== null && (name !== "gain" || !plan.periods));
      if (!known.length) return;
      const style = { fill: "none", stroke, "stroke-width": 2.5, "stroke-dasharray": dashes };
      add("polyline", { points: known.map((plan) => `${x(plan.budget)},${y(plan[name])}`).join(" "), ...style });
      add("line", { x1: 680, x2: 712, y1: 236 - 20 * k, y2: 236 - 20 * k, ...style });
      add("text", { x: 720, y: 240 - 20 * k }, label);
    });
    const plan = state.plan;
    add("line", { x1: x(plan.budget), x2: x(plan.budget), y1: y(0), y2: y(plan.gain), stroke: "#666", "stroke-dasharray": "2 3" });
    add("circle", { cx: x(plan.budget), cy: y(plan.gain), r: 6.5, fill: data.colours.repair, stroke: "#fff", "stroke-width": 1.5 });
  }

  function streamClass(was, now) {
    return now - was >= 0.5 ? 4 : now - was >= 0.005 ? 3 : now >= 0.995 ? 2 : now >= 0.005 ? 1 : 0;
  }

  function makeMap() {
    const { onEarth, points, streams } = data.map;
    const leaflet = L.map("map", { preferCanvas: true, zoomSnap: 0.1, minZoom: -5, maxZoom: onEarth ? 19 : 10, crs: onEarth ? L.CRS.EPSG3857 : L.CRS.Simple });
    leaflet.attributionControl.setPrefix("Leaflet");
    if (onEarth) L.control.scale().addTo(leaflet);
    if (onEarth && data.tiles) L.tileLayer(data.tiles[0], { attribution: data.tiles[1], opacity: 0.55, maxZoom: 19 }).addTo(leaflet);
    const bounds = L.latLngBounds(points.filter(Boolean));
    const lines = streams.map(([barrier, weight, paths]) => ({ barrier, line: L.polyline(paths, { weight, interactive: false }) }));
    for (const { line } of lines) bounds.extend(line.getBounds());
    const fit = () => leaflet.fitBounds(bounds, { padding: [22, 22], maxZoom: onEarth ? 16 : 5, animate: false });
    fit();
    for (const { line } of lines) line.addTo(leaflet);

    let after = before;
    let stepOf = new Map();
    function popup(j) {
      const box = element("div");
      const step = stepOf.get(j);
      box.append(element("b", data.ids[j]));
      const facts = [
        data.names && data.names[j],
        `${data.natural[j] ? "Natural barrier. " : ""}Passable today: ${percent(averaged(data.passability, j))}`,
        `Habitat up to the next barriers: ${habitat(data.habitat[j])}`,
        `Fish that get above it: ${percent(before[j])} today, ${percent(after[j])} after`,
        step === undefined ? "Not repaired at this budget" : `Repair ${step + 1}: costs ${figure(data.options.cost[state.plan.options[step]])}, gains ${habitat(state.plan.gains[step])}`,
      ];
      for (const fact of facts.filter(Boolean)) box.append(element("div", fact));
      return box;
    }
    const radius = points.length > 2000 ? 2.2 : 3.5;
    const dots = points.map((place, j) => place && data.kind[j] >= 0 && L.circleMarker(place).bindPopup(() => popup(j)).addTo(leaflet));
    const numbers = L.layerGroup().addTo(leaflet);
    const barrierClass = (j) => data.kind[j];
    const repairColours = (step) => (state.plan.periods ? data.periodColours[state.plan.periods[step] - 1] : [data.colours.repair, "#fff"]);

    // Number the first repairs in view that have room.
    function showNumbers() {
      const taken = [];
      const view = leaflet.getBounds();
      const inView = [...stepOf].filter(([j]) => points[j] && view.contains(points[j]));
      numbers.clearLayers();
      for (const [j, step] of inView.length > MOST_NUMBERS ? inView.slice(0, MOST_NUMBERS / 4) : inView) {
        const spot = leaflet.latLngToContainerPoint(points[j]);
        if (taken.some((other) => other.distanceTo(spot) < 22)) continue;
        taken.push(spot);
        const disc = element("div", step + 1);
        [disc.style.background, disc.style.color] = repairColours(step);
        const icon = L.divIcon({ html: disc, className: "number", iconSize: [step < 99 ? 20 : 28, 20] });
        L.marker(points[j], { icon, keyboard: false }).on("click", () => dots[j].openPopup()).addTo(numbers);
      }
    }
    leaflet.on("moveend", showNumbers);

    function show() {
      after = access(state.plan.options);
      stepOf = new Map(state.plan.options.map((_, step) => [barrierOf(step), step]));
      const classOf = (j) => (j < 0 ? 2 : data.beyond && data.beyond[j] ? 5 : streamClass(before[j], after[j]));
      const keys = new Map();
      const key = (rank, [label, colour], shape) => keys.set(rank, [label, colour, shape]) && colour;
      for (const { barrier, line } of lines) line.setStyle({ color: key((10 - classOf(barrier)) % 6, data.streamClasses[classOf(barrier)], "line") });
      dots.forEach((dot, j) => {
        if (!dot) return;
        if (stepOf.has(j)) {
          const period = state.plan.periods ? state.plan.periods[stepOf.get(j)] : 0;
          const fillColor = key(10 + period, [period ? `Repair in period ${period}` : "Repair", repairColours(stepOf.get(j))[0]], "");
          dot.setStyle({ radius: radius + 1.5, fillColor, fillOpacity: 1, color: "#fff", weight: 0.8 }).bringToFront();
        } else {
          const fillColor = lines.length ? key(100 + barrierClass(j), data.barrierClasses[barrierClass(j)], "edged") : key(4 - classOf(j), data.streamClasses[classOf(j)], "");
          dot.setStyle({ radius, fillColor, fillOpacity: 1, color: "#444", weight: lines.length ? 0.8 : 0 });
        }
      });
      byId("legend").replaceChildren(...[...keys].sort((a, b) => a[0] - b[0]).map(([, [label, colour, shape]]) => {
        const item = element("li");
        item.appendChild(element("i", undefined, shape)).style.background = colour;
        item.append(label);
        return item;
      }));
      leaflet.closePopup();
      showNumbers();
    }

    function find(j) {
      if (!dots[j]) return;
      byId("map").scrollIntoView({ block: "center" });
      leaflet.setView(points[j], Math.max(leaflet.getZoom(), leaflet.getBoundsZoom(bounds) + 2), { animate: false });
      dots[j].openPopup();
    }

    function resize(printing) {
      byId("map").classList.toggle("printing", printing);
      leaflet.invalidateSize({ animate: false });
      fit();
    }
    return { show, find, resize };
  }

  const map = data.map && makeMap();
  byId("map-section").hidden = !map;

  function show(index) {
    state.plan = data.plans[index];
    byId("budget").value = index;
    showHeadline();
    showTable();
    showFrontier();
    if (map) map.show();
  }

  byId("budget").max = data.plans.length - 1;
  byId("budget").addEventListener("input", (event) => show(Number(event.target.value)));
  byId("reset").addEventListener("click", () => show(data.chosen));
  for (const [target, type] of [[byId("more"), "click"], [window, "beforeprint"]]) {
    target.addEventListener(type, () => {
      state.allRows = true;
      showTable();
    });
  }
  window.addEventListener("beforeprint", () => map && map.resize(true));
  window.addEventListener("afterprint", () => map && map.resize(false));
  show(data.chosen);
})();
