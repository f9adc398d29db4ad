// Gain against budget. It is drawn at the width of the page, so that its text stays legible on a phone.
function ticks(most, room) {
  const power = 10 ** Math.floor(Math.log10((most || 1) / room));
  const step = [1, 2, 5, 10].map((k) => k * power).find((size) => (most || 1) / size <= room);
  return Array.from({ length: Math.ceil((most || 1) / step - 1e-9) + 1 }, (_, k) => k * step);
}

function showChart() {
  const svg = byId("frontier");
  const width = svg.parentElement.clientWidth;
  const [left, right, top, bottom] = [52, width - 26, 30, 235];
  const add = (tag, attributes, text) => drawOn(svg, tag, attributes, text);
  const across = ticks(Math.max(...data.plans.map((plan) => plan.budget)), width < 500 ? 3 : 6);
  const up = ticks(Math.max(...data.plans.map((plan) => plan.gain), 0), 6);
  const x = (budget) => left + ((right - left) * budget) / across.at(-1);
  const y = (gain) => bottom - ((bottom - top) * gain) / up.at(-1);
  svg.setAttribute("viewBox", `0 0 ${width} ${bottom + 45}`);
  svg.replaceChildren();
  for (const gain of up) {
    add("line", { x1: left, x2: right, y1: y(gain), y2: y(gain), stroke: gain ? "#e3e3e3" : "#666" });
    add("text", { x: left - 6, y: y(gain) + 4, "text-anchor": "end" }, figure(gain));
  }
  for (const budget of across) add("text", { x: x(budget), y: bottom + 19, "text-anchor": "middle" }, briefMoney(budget));
  add("text", { x: (left + right) / 2, y: bottom + 40, "text-anchor": "middle" }, "Budget");
  add("text", { x: 0, y: 14 }, gainHeading);

  const curves = [["ranking", "Ranking", data.colours.ranking, "6 4"], ["gain", "Best plan", data.colours.best, "none"]];
  curves.forEach(([name, label, stroke, dashes], k) => {
    const known = data.plans.filter((plan, at) => plan[name] !== null && (at !== data.chosen || plan.proved || name !== "gain"));
    if (!known.length) return;
    const style = { fill: "none", stroke, "stroke-width": 2.5, "stroke-dasharray": dashes };
    const level = bottom - 16 - 20 * k;
    add("polyline", { points: known.map((plan) => `${x(plan.budget)},${y(plan[name])}`).join(" "), ...style });
    add("line", { x1: right - 105, x2: right - 75, y1: level, y2: level, ...style });
    add("text", { x: right - 68, y: level + 4 }, label);
  });
  const plan = state.plan;
  add("line", { x1: x(plan.budget), x2: x(plan.budget), y1: y(0), y2: y(plan.gain), stroke: "#666", "stroke-dasharray": "2 3" });
  add("circle", { cx: x(plan.budget), cy: y(plan.gain), r: 6.5, fill: data.colours.repair, stroke: "#fff", "stroke-width": 1.5 });
}
