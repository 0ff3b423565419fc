"use strict";

const byId = (id) => document.getElementById(id);

/** Strings among the children become text, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function colourKey(colour, label) {
  return element("p", { className: "key" }, element("i", { style: `background:${colour}` }), label);
}

function symbolKey(shape, label, fill, className = "key") {
  const canvas = element("canvas", { width: 44, height: 40 }), pen = canvas.getContext("2d");
  pen.scale(2, 2);
  NetworkMap.symbol(pen, shape, 11, 10, 7, fill);
  return element("p", { className }, canvas, label);
}
