// Connects the player and the plots to one clock.

const edges = unpack(data.series.edges);
const clock = new Clock(edges.at(-1));
const player = data.scene && new Player(new Scene(data.scene), clock, data.frames);
const plots = new Plots(clock, edges);

document.querySelectorAll(".angle").forEach((figure, i) => {
  plots.add(figure.querySelector(".plot"), 42, anglePainter(data.series.angles[i], figure.dataset.unit));
});
document.querySelectorAll(".strip .plot").forEach((box, i) => {
  plots.add(box, 0, stripPainter(data.series.residuals[i], data.series.fullScale));
});
document.querySelectorAll(".axis .plot").forEach((box) => plots.add(box, 0, paintTimes));
plots.start();

for (const button of document.querySelectorAll(".moment")) {
  button.addEventListener("click", () => {
    clock.seek(Math.fround(button.dataset.time));
    element("labels").checked = true;
    player?.drawView();
    element("player").scrollIntoView({ block: "nearest" });
  });
}
if (player) clock.seek(player.scene.times[player.scene.stills[0]]);

clock.listen((time) => {
  const frame = player ? ` · frame ${player.scene.frames[player.frame]}` : "";
  element("time").textContent = seconds(time) + frame;
});
