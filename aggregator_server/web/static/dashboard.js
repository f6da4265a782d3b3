// Signing in, the controls, and keeping the page up to date.
import { Refused, SignedOut, call, forgetToken, hasToken, keepToken } from "./api.js";
import { drawCost, drawOutlook } from "./charts.js";
import { fetchEvents, showEvents, watchEventControls } from "./events.js";
import { fetchFeeders, showFeeders, watchFeederControls } from "./feeders.js";
import { fetchHistory, showHistory, watchDownloads } from "./history.js";
import { refreshHomes, watchHomeControls } from "./homes.js";
import { showAlerts, showSummary } from "./summary.js";
import { byId, sentence, setText } from "./text.js";

const REFRESH_MS = 1000;
let timer;
let latestRefresh = 0;

function showSignedIn(signedIn) {
  byId("sign-in").hidden = signedIn;
  for (const id of ["dashboard", "sign-out", "health"]) byId(id).hidden = !signedIn;
}

function signOut(problem = "") {
  clearTimeout(timer);
  latestRefresh++;
  forgetToken();
  showSignedIn(false);
  setText(byId("sign-in-problem"), problem);
  byId("token").focus();
}

function showFailure(error) {
  if (error instanceof SignedOut) return signOut("That token was not accepted.");
  if (!hasToken()) return;
  console.warn(error);
  const reason = error instanceof Refused ? sentence(error.message) : "Trying again.";
  showSignedIn(true);
  byId("dashboard").classList.add("stale");
  showAlerts("Offline", "bad", [["bad", "No answer from the aggregator", reason]]);
}

async function refresh() {
  const thisRefresh = ++latestRefresh;
  clearTimeout(timer);
  try {
    const [overview, feeders, events, history] = await Promise.all([
      call("status"),
      fetchFeeders(),
      fetchEvents(),
      fetchHistory(),
      refreshHomes(),
    ]);
    if (thisRefresh !== latestRefresh) return;
    showSignedIn(true);
    byId("dashboard").classList.remove("stale");
    showSummary(overview, feeders.tightest);
    drawOutlook(overview, events);
    drawCost(overview);
    showFeeders(overview, feeders);
    showEvents(overview, events, history.events);
    showHistory(overview, history);
  } catch (error) {
    if (thisRefresh === latestRefresh) showFailure(error);
  }
  if (thisRefresh === latestRefresh && !document.hidden) timer = setTimeout(refresh, REFRESH_MS);
}

async function act(problemId, work) {
  setText(byId(problemId), "");
  try {
    await work();
  } catch (error) {
    const reason = error instanceof Refused ? error.message : "the aggregator did not confirm that";
    setText(byId(problemId), sentence(reason));
  }
  refresh();
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  event.target.reset();
  refresh();
};
byId("sign-out").onclick = () => signOut();
byId("start-run").onclick = () => act("run-problem", () => call("runs", "POST"));
const setPeakLimit = (mw) => act("limit-problem", () => call("peak-limit", "PUT", { mw }));
byId("limit").onsubmit = (event) => {
  event.preventDefault();
  setPeakLimit(byId("limit-mw").valueAsNumber);
};
byId("lift-limit").onclick = () => {
  byId("limit").reset();
  setPeakLimit(null);
};
watchFeederControls(act, refresh);
watchEventControls(act, refresh);
watchDownloads(act);
watchHomeControls(showFailure);
document.onvisibilitychange = () => !document.hidden && hasToken() && refresh();

if (hasToken()) refresh();
else signOut();
