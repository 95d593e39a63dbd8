// This script ties the chart of the batteries to the player: it moves a cursor, and shows each charge.

const batteries = data.charges.map((corners, robot) => {
  const row = byId("batteries").children[robot];
  return { corners, ticks: corners.map(([tick]) => tick), level: row.querySelector(".level"), chart: row.querySelector("svg") };
});

function chargeAt({ corners, ticks }, tick) {
  const at = Math.min(latest(ticks, tick), ticks.length - 2);
  const [[first, from], [last, to]] = corners.slice(at, at + 2);
  return last > first ? from + ((to - from) * (tick - first)) / (last - first) : to;
}

onShow.push((tick) => {
  for (const battery of batteries) {
    battery.level.textContent = `${Math.round(100 * chargeAt(battery, tick))}%`;
    battery.chart.querySelector(".cursor").setAttribute("d", `M${tick / data.duration} 0V1`);
  }
});

for (const { chart } of batteries) {
  chart.addEventListener("click", (event) => {
    const { left, width } = chart.getBoundingClientRect();
    seek(Math.round(((event.clientX - left) / width) * data.duration));
  });
}

byId("next-relief")?.addEventListener("click", () => {
  const playing = frame !== null;
  seek(data.departures.find((tick) => tick > now) ?? data.departures[0]);
  if (playing) play();
});
