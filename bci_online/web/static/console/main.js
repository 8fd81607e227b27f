// The operator's console: takes the server's messages, and redraws the parts that they change.

import { ServerClock } from "../shared/clock.js";
import { all, byId } from "../shared/dom.js";
import { Link } from "../shared/link.js";
import { present } from "../shared/presenter.js";
import { ChannelSwitches } from "./channel-switches.js";
import { drawCharts } from "./charts.js";
import { drawComparison } from "./comparison.js";
import { Controls } from "./controls.js";
import { DevicePanel } from "./devices.js";
import { drawEvents } from "./events.js";
import { drawHead, drawHeadKey, withVerdicts } from "./head.js";
import { LiveChart } from "./live-chart.js";
import { LOGGED, SessionLog } from "./log.js";
import { Navigation } from "./navigation.js";
import { announceFault, notify } from "./notices.js";
import { PlanBar } from "./plan.js";
import { followFit } from "./refit.js";
import { followReport } from "./report.js";
import { drawResult } from "./result.js";
import { followSession, followStudy, presetKind } from "./session-forms.js";
import { setUpForms } from "./setup.js";
import { drawSimulation, setUpSimulation } from "./simulation.js";
import { Spectrum } from "./spectrum.js";
import { inSession } from "./steps.js";
import { StudyActions } from "./study-actions.js";
import { StudyView } from "./study-view.js";
import { Study } from "./study.js";
import { drawTiles } from "./tiles.js";
import { Traces } from "./traces.js";

const QUIET_MS = 5000;
const LIVE_MS = 1000;

const link = new Link({ console: "" });
const log = new SessionLog();
const traces = new Traces();
const liveChart = new LiveChart();
const spectrum = new Spectrum();
const switches = new ChannelSwitches(link);
const controls = new Controls(link);
const devices = new DevicePanel(link);
const navigation = new Navigation(() => redraw());
const study = new Study(link, () => {
  followStudy(study);
  redraw("study");
});
const plan = new PlanBar(link, study, navigation, () => redraw());
const studyView = new StudyView(study, plan, new StudyActions(link, study, showNotes));
const onViewEntered = setUpForms(link, () => {
  navigation.chooseAfterConnecting(intendedStep ?? "signal");
  intendedStep = null;
  redraw();
});
const stale = new Set();
let state = null;
let channels = [];
let intendedStep = null;
let quietTimer = null;
let liveTimer = null;

// A burst of messages costs one drawing, and a hidden tab none.
function redraw(...parts) {
  if (!stale.size) requestAnimationFrame(draw);
  for (const part of ["state", ...parts]) stale.add(part);
}

function draw() {
  const parts = new Set(stale);
  stale.clear();
  if (!state || (state.guided && !study.isLoaded)) return;
  const entered = navigation.draw(state, study, link.connected);
  const onStudy = navigation.view === "study";
  if (entered) onViewEntered(navigation.view);
  if (entered && onStudy && !parts.has("study")) study.refresh();
  plan.draw(state, navigation.view, link.connected);
  studyView.drawNotices(link.connected && (onStudy || state.status === "idle"));
  if (onStudy && (entered || parts.has("study"))) studyView.draw();
  byId("add-note").disabled = !link.connected || !state.session;
  controls.draw(state, log, link.connected);
  devices.draw(state, link.connected);
  showStateNotices();
  drawTiles(state, log);
  drawResult(state);
  drawSimulation(state, channels);
  switches.draw(state, channels);
  if (entered || parts.has("log")) {
    drawEvents(log);
    drawComparison(state, log);
    if (!byId("charts").hidden) drawCharts(state, log, liveChart);
  } else if (parts.has("live") && byId("live-chart").checkVisibility()) {
    liveChart.draw(byId("live-chart"), state);
  }
  if ((entered || parts.has("signal")) && !byId("head-panel").hidden) {
    const judged = withVerdicts(channels, state);
    drawHead(judged);
    traces.draw(judged);
    if (!byId("spectrum-panel").hidden) spectrum.draw(judged);
  }
}

function showStateNotices() {
  const lost =
    "The stream has stopped. Check the headset and its software; all that came so far is kept.";
  notify("lost", link.connected && state.status === "lost" && lost, { tone: "error" });
  const diskFailed = !state.recording && log.all("warning").some(({ code }) => code === "disk");
  const unsaved = "The session is not being written to disk. Free some space now.";
  notify("disk", inSession(state) && diskFailed && unsaved, { tone: "error" });
  const saidElsewhere =
    navigation.view === "result" || byId("notices").querySelector("[data-notice=refused]");
  notify("error", !saidElsewhere && state.error, { tone: "error" });
}

function showNotes(notes) {
  log.notes = notes;
  redraw("log");
}

// Without a source, the step that the operator wants comes after choosing one.
function begin(kind) {
  const step = kind === "feedback" ? kind : "calibrate";
  presetKind(kind, study.participant);
  intendedStep = state.stream ? null : step;
  navigation.choose(state.stream ? step : "source");
  redraw();
}

function enterSession(session) {
  if (!log.enter(session)) return;
  notify("warning", null);
  redraw("log");
  if (!session) return;
  // A resumed session has a past.
  link.request("notes").then(({ notes }) => notes && showNotes(notes));
  link.request("history").then(({ messages }) => messages && addHistory(messages));
}

function addHistory(entries) {
  for (const { topic, message } of entries)
    if (message.session === log.session) log.add(topic, message);
  redraw("log");
}

link.on("state", (message) => {
  if (message.status !== state?.status) redraw("log");
  state = message;
  enterSession(state.session);
  study.follow(state);
  followReport(state);
  followSession(state);
  followFit(state);
  // Old verdicts would say "all good" of a stream that is gone.
  if (["idle", "connecting", "lost"].includes(state.status)) {
    channels = [];
    redraw("signal");
  }
  notify("link", null);
  clearTimeout(quietTimer);
  quietTimer = setTimeout(
    () => notify("link", "The server has gone quiet; these figures are not current."),
    QUIET_MS,
  );
  redraw();
});
for (const topic of LOGGED) {
  link.on(topic, (message) => {
    enterSession(message.session);
    log.add(topic, message);
    redraw("log");
  });
}
link.on("history", addHistory);
link.on("warning", announceFault);
link.on("quality", (message) => {
  channels = message.channels;
  traces.add(message);
  spectrum.add(message);
  redraw("signal");
});
link.on("intent", (intent) => liveChart.mark(intent));
link.on("live", (live) => {
  liveChart.add(live);
  redraw("live");
  byId("live-status").hidden = live.valid;
  clearTimeout(liveTimer);
  liveTimer = setTimeout(() => (byId("live-status").hidden = true), LIVE_MS);
});
link.on("close", ({ ended }) => {
  clearTimeout(quietTimer);
  // Joining the next server on this port would wipe the results off the page.
  if (ended) link.giveUp();
  if (ended)
    notify(
      "link",
      "The program has ended. Its results are in the session folder, so you can close this page.",
      { tone: "calm" },
    );
  else notify("link", "The connection to the server is lost. Trying again…", { tone: "error" });
  redraw();
});

for (const button of all("[data-begin]")) button.onclick = () => begin(button.dataset.begin);
drawHeadKey();
setUpSimulation(link);
present(byId("preview"), link, new ServerClock(link));
new ResizeObserver(() => redraw("log", "signal")).observe(byId("board"));
new ResizeObserver(() => redraw("study")).observe(byId("learning-curve"));
