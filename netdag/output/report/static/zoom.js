// Drag to move a drawing; pinch or Ctrl + scroll to zoom it.

const MOST_ZOOM = 40;
const LEAST_DRAG = 4;

/** The point (x, y) is shown at (left + factor · x, top + factor · y). */
function makeZoom(element, onChange) {
  const view = { left: 0, top: 0, factor: 1 };
  const pointers = new Map();

  function placeOf(event) {
    const { left, top } = element.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  /** Zoom by `ratio`, and take what was at `from` to `to`. */
  function move(ratio, from, to = from) {
    const factor = Math.min(MOST_ZOOM, Math.max(1, view.factor * ratio));
    view.left = to.x - ((from.x - view.left) * factor) / view.factor;
    view.top = to.y - ((from.y - view.top) * factor) / view.factor;
    view.factor = factor;
    onChange();
  }

  /** The middle of one or two pointers, and the distance between two. */
  function grip() {
    const [one, other = one] = pointers.values();
    const span = Math.hypot(one.x - other.x, one.y - other.y) || 1;
    return { x: (one.x + other.x) / 2, y: (one.y + other.y) / 2, span };
  }

  element.addEventListener("wheel", (event) => {
    // A plain scroll belongs to the page.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    move(2 ** -Math.max(-0.5, Math.min(0.5, event.deltaY / 100)), placeOf(event));
  });
  element.addEventListener("pointerdown", (event) => {
    if (event.button === 0) pointers.set(event.pointerId, placeOf(event));
  });
  element.addEventListener("pointermove", (event) => {
    const [last, now] = [pointers.get(event.pointerId), placeOf(event)];
    if (!last) return;
    // A hand that shakes during a click must not turn it into a drag.
    const isStill = Math.hypot(now.x - last.x, now.y - last.y) < LEAST_DRAG;
    if (isStill && !element.hasPointerCapture(event.pointerId)) return;
    element.setPointerCapture(event.pointerId);
    const before = grip();
    pointers.set(event.pointerId, now);
    const after = grip();
    move(after.span / before.span, before, after);
  });
  for (const type of ["pointerup", "pointercancel"])
    window.addEventListener(type, (event) => pointers.delete(event.pointerId));

  return {
    view,
    zoomBy(ratio) {
      const { width, height } = element.getBoundingClientRect();
      move(ratio, { x: width / 2, y: height / 2 });
    },
    fit() {
      Object.assign(view, { left: 0, top: 0, factor: 1 });
      onChange();
    },
  };
}
