// What outlives a reload. A browser may refuse storage, as in a frame; it then lasts only as long as the page.
const fallback = new Map();

export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`leadline-${key}`)) ?? fallback.get(key) ?? null;
  } catch {
    return fallback.get(key) ?? null;
  }
}

export function remember(key, value) {
  fallback.set(key, value);
  try {
    if (value === null) localStorage.removeItem(`leadline-${key}`);
    else localStorage.setItem(`leadline-${key}`, JSON.stringify(value));
  } catch {
    // The fallback has it.
  }
}
