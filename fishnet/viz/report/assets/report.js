// The headline, and the controls that redraw the page.
function verdict(plan) {
  if (isOwnPlan() && data.outOfDate) return "These are the old plan's repairs, at today's costs and passabilities.";
  if (plan.periods) return "The schedule, at its total budget.";
  if (!plan.proved) return "Not proved optimal: another set of repairs may gain more.";
  if (data.hasTarget && isOwnPlan()) return "Proved optimal: no other set of repairs meets the goal for less.";
  return `Proved optimal: no other set of repairs ${data.hasBenefits ? "scores more, by habitat and benefits together," : "gains more"} ${data.hasLimits ? "within the plan's limits" : "for this budget"}.`;
}

function showHeadline() {
  const plan = state.plan;
  const works = plan.options.filter((option) => isWork(data.options.barrier[option])).length;
  const repairs = plan.options.length - works;
  const cards = [
    ...(data.isScore ? plan.species.map(([name, gain]) => [gain, `opened to ${name}`]) : [[habitat(plan.gain), data.words.opened]]),
    ...plan.benefits.map(([name, total]) => [total, `of ${name}`]),
    [figure(repairs), repairs === 1 ? "repair" : "repairs"],
    ...(works ? [[figure(works), `${works === 1 ? "work" : "works"} of restoration`]] : []),
    [money(plan.cost), "total cost"],
  ];
  if (plan.ranking > 0 && Math.abs(plan.gain / plan.ranking - 1) >= 0.0005) {
    const more = 100 * (plan.gain / plan.ranking - 1);
    cards.push([`${Math.abs(more).toFixed(1)}%`, `${more < 0 ? "less" : "more"} than ranking the barriers one by one`]);
  }
  byId("headline").replaceChildren(...cards.map(([value, label]) => {
    const card = element("div");
    card.append(element("b", value), label);
    return card;
  }));
  byId("verdict").textContent = [
    plan.steps ? `The priority list, up to step ${plan.steps.last}.` : !isOwnPlan() && "Another budget than the plan's own.",
    verdict(plan),
    plan.steps?.upgrades && "Some barriers get a fuller repair at a later step, and the table shows that one. To stop earlier, move the slider.",
    plan.restsOn,
    data.isScore
      ? `Plans are compared by a score, which adds up what each species gains, times its weight. This one scores ${figure(plan.gain)}.`
      : `${data.words.total} goes from ${habitat(plan.before)} to ${habitat(plan.before + plan.gain)}.`,
    data.mouths && `The connectivity index, out of 100, goes from ${plan.index[0].toFixed(1)} to ${plan.index[1].toFixed(1)}.`,
    `For comparison, ${plan.other[0].toLowerCase()}${plan.other.slice(1)}.`,
  ].filter(Boolean).join(" ");
  byId("budget-value").textContent = money(plan.budget);
  byId("budget").setAttribute("aria-valuetext", money(plan.budget));
  byId("reset").disabled = isOwnPlan();
}

function showLists() {
  repairTable.show();
  otherTable.show();
  showSheets();
}

function show(index) {
  state.plan = data.plans[index];
  state.river = riverUnder(state.plan.options);
  byId("budget").value = index;
  showHeadline();
  showLists();
  showChart();
  map?.show();
}

const map = data.map && makeMap();
byId("map-section").hidden = !map;
byId("about-ranking").hidden = data.plans.every((plan) => plan.ranking === null);
byId("budget").max = data.plans.length - 1;
byId("budget").addEventListener("input", (event) => show(Number(event.target.value)));
byId("reset").addEventListener("click", () => show(data.chosen));
byId("search").addEventListener("input", (event) => {
  state.search = event.target.value.trim().toLowerCase();
  showLists();
});
window.addEventListener("resize", showChart);
window.addEventListener("beforeprint", () => {
  document.body.classList.add("printing");
  repairTable.show(Infinity);
  showSheets(Math.max(sheetLimit, MOST_PRINTED_SHEETS));
  showChart();
  map?.resize(true);
});
window.addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  showSheets();
  showChart();
  map?.resize(false);
});
show(data.chosen);
