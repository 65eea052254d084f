// Ties the map, the plots and the frames to one time.
{
  /** @type {(id: string) => HTMLElement} */
  const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
  const data = /** @type {ReportData} */ (JSON.parse(part("data").textContent ?? ""));
  const slider = /** @type {HTMLInputElement} */ (part("time"));
  /** @type {((time: number) => void)[]} */
  const followers = [];
  /** @param {number} time */
  const show = (time) => {
    slider.value = String(time);
    part("clock").textContent = `${Number(slider.value).toFixed(1)} s`;
    part("place").textContent = describeMoment(data, Number(slider.value));
    for (const follow of followers) follow(Number(slider.value));
  };
  followers.push(addMap(part("map"), data, show));
  if (data.lanes.length > 0) followers.push(addLaneStrip(part("plots"), data, show));
  for (const plot of data.plots) followers.push(addPlot(part("plots"), plot, data, show));
  for (const frame of data.frames) addFrame(part("frames"), frame, show);
  slider.max = String(data.duration);
  slider.addEventListener("input", () => show(Number(slider.value)));
  show(0);
}
