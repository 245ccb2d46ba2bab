// Puts the page of a sweep together: for each variable, its lines beside its final values.
/* global addElement, showPlots, span, variables, addControls, linkTable, addTimePanel, addFinalPanel */

for (const [index, variable] of variables.entries()) {
  const pair = addElement(document.getElementById("plots"), "section", "pair");
  addTimePanel(pair, variable, index);
  addFinalPanel(pair, variable);
}
addControls();
linkTable();
showPlots(span?.[0], span?.[1]);
