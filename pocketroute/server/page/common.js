// Making elements, markers and GeoJSON. Text only ever goes into the page as text.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function draw(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// Outlines in a square of 24 units. A font may lack such signs, or draw them in colour.
const ICONS = {
  up: "M12 19V5M6 11l6-6 6 6",
  down: "M12 5v14M6 13l6 6 6-6",
  remove: "M6 6l12 12M18 6L6 18",
  swap: "M8 19V5M4 9l4-4 4 4M16 5v14M12 15l4 4 4-4",
  locate: "M12 2v4M12 18v4M2 12h4M18 12h4M6 12a6 6 0 1 0 12 0a6 6 0 1 0-12 0M12 11.5v1",
};

export const iconButton = (icon, label, onclick) =>
  make("button", { className: `icon ${icon}`, title: label, ariaLabel: label, onclick },
    draw("svg", { viewBox: "0 0 24 24", "aria-hidden": true }, draw("path", { d: ICONS[icon] })));

// Puts a round sign on the map, which is a button of a finger's size.
export function addSign(map, position, className, text, label, onclick) {
  const element = make("button", { className: `sign ${className}`, title: label, ariaLabel: label, onclick },
    make("span", {}, text));
  return new maplibregl.Marker({ element }).setLngLat(position).addTo(map);
}

export const collection = (features) => ({ type: "FeatureCollection", features });

export const lineFeature = (coordinates, properties = {}) =>
  ({ type: "Feature", geometry: { type: "LineString", coordinates }, properties });
