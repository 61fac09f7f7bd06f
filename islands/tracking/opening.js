// Runs before MLflow's own script. If MLflow renames what it looks for, the pages are simply MLflow's own.
function openOnRuns(views) {
  for (const [experiment, view] of views) {
    const key = `MLflowLocalStorage-1.1-ExperimentPage-${JSON.stringify([experiment])}-ReactComponentState`;
    const state = JSON.parse(localStorage.getItem(key) ?? "{}");
    if (!localStorage.getItem(`islands-${key}`)) {  // once, so that the user's own columns stay
      localStorage.setItem(key, JSON.stringify({ ...state, ...view }));
      localStorage.setItem(`islands-${key}`, "seeded");
    }
  }
  // The assistant's panel would push the formula out of sight.
  const preferences = { "mlflow.workflowType_v1": "machine_learning", "mlflow.assistant.fab.autoOpenedOnFirstLoad_v1": true };
  for (const [key, value] of Object.entries(preferences)) {
    if (localStorage.getItem(key) === null) localStorage.setItem(key, JSON.stringify(value));
  }
  if (!location.hash && views.length) location.replace(`#/experiments/${views[0][0]}/runs`);

  // A run has over a hundred parameters, and the few that differ would be lost among them.
  const flipped = new WeakSet();
  new MutationObserver(() => {
    if (!location.hash.startsWith("#/compare-runs")) return;
    for (const toggle of document.querySelectorAll('[role="switch"]:is([aria-label^="Parameters"], [aria-label^="Tags"])')) {
      if (!flipped.has(toggle)) {
        flipped.add(toggle);
        toggle.click();
      }
    }
  }).observe(document.documentElement, { childList: true, subtree: true });
}
