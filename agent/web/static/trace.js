// The last minute's readings. Depth grows downward, as on a sounder.
import { $ } from "./dom.js";
import { reading } from "./format.js";

const SPAN_S = 60;
const GAP_S = 5;
const INSET_PX = 7;

/** `points` are [age in seconds, value, flags], oldest first. */
export function drawTrace(points, unit, downward) {
  const canvas = $("trace");
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  if (!points.length) return;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);

  // The good readings set the scale; a flagged one beyond it sits on the edge.
  const good = points.filter(([, , flags]) => !flags);
  const values = (good.length ? good : points).map(([, value]) => value);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0, (Math.abs(most) / 50 || 1) - (most - least)) / 2;
  const [top, bottom] = downward ? [least - margin, most + margin] : [most + margin, least - margin];
  const ends = [top, bottom].map((value) => reading(value, unit)[0]);

  pen.font = "700 13px system-ui, sans-serif";
  pen.textBaseline = "middle";
  const right = width - Math.max(...ends.map((text) => pen.measureText(text).width)) - 8;
  const x = (age) => right * (1 - age / SPAN_S);
  const y = (value) => INSET_PX + (height - 2 * INSET_PX) * Math.min(1, Math.max(0, (value - top) / (bottom - top)));
  pen.fillStyle = "#e6f1fb";
  pen.fillRect(0, 0, right, height);
  pen.fillStyle = "#000";
  pen.fillText(ends[0], right + 7, y(top));
  pen.fillText(ends[1], right + 7, y(bottom));
  pen.fillStyle = "#555";
  pen.fillText("last minute", 4, height - 9);

  Object.assign(pen, { strokeStyle: "#0a3069", lineWidth: 2.5, lineJoin: "round", lineCap: "round" });
  pen.beginPath();
  good.forEach(([age, value], index) => {
    if (index === 0 || good[index - 1][0] - age > GAP_S) pen.moveTo(x(age) - 0.1, y(value));
    pen.lineTo(x(age), y(value));
  });
  pen.stroke();

  pen.fillStyle = "#e0002a";
  for (const [age, value] of points.filter(([, , flags]) => flags)) {
    pen.beginPath();
    pen.arc(x(age), y(value), 3.5, 0, 2 * Math.PI);
    pen.fill();
  }
}
