// What both pages share. Strings become text nodes, never markup.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Draws a table's head and some of its rows, and returns the rows' elements.
function drawTable(id, table, rows = table.rows) {
  const drawRow = (tag, cells) =>
    element("tr", "", ...cells.map((cell, column) => element(tag, table.numeric[column] ? "number" : "", cell)));
  const body = rows.map((cells) => drawRow("td", cells));
  byId(id).replaceChildren(element("thead", "", drawRow("th", table.heads)), element("tbody", "", ...body));
  return body;
}

document.title = byId("title").textContent = data.title;
byId("summary").textContent = data.summary;
